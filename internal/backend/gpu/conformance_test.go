package gpu

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/backend/conformance"
	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/internal/backend/driver/drivertest"
	"github.com/gpusample/gpusample/internal/backend/rows"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// standInEffort is what the stand-in can afford.
const standInEffort = 4 * conformance.Light

func TestConformance(t *testing.T) {
	// The device stays open, or a GPU would make a new context for every model.
	effort := conformance.Thorough
	if drivertest.Open(t).StandIn() {
		effort = standInEffort
	}
	if testing.Short() {
		effort = conformance.Light
	}
	reached, ran, essential := map[string]bool{}, 0, 0
	for _, c := range conformance.Cases(conformance.Size{Variables: 129, Dense: true}) {
		notes := map[string]bool{}
		if c.Essential {
			notes, essential = reached, essential+1
		}
		watched := func(model *models.Model, config rf.Config) (rf.Backend, error) {
			b, err := open(problem.Unwrap(model), config, 0, defaultTuning)
			return witness{b, notes, new(sync.Mutex)}, err
		}
		t.Run(c.Name, func(t *testing.T) {
			ran += int(flag(c.Essential))
			require.NoError(t, c.Run(watched, effort))
		})
	}
	if ran == essential { // -run may have picked some
		require.ElementsMatch(t, everyLaunch(), slices.Collect(maps.Keys(reached)), "selftest runs the essential cases alone")
	}
}

func everyLaunch() []string {
	launches := []string{
		"sparse float32 stages", "sparse float32 bit sweeps", "sparse float32 bit stages", "sparse float64 stages", "sparse past 48 KB",
		"dense jumps, widest past 48 KB", "dense sweeps, widest past 48 KB", "a full grid",
	}
	for _, module := range []string{"dense float32", "dense float64", "sparse float32", "sparse float64"} {
		launches = append(launches, module+" jumps", module+" sweeps", module+" probes", module+" excursions")
	}
	return launches
}

// witness notes the launches that a back end makes.
type witness struct {
	*backend
	notes map[string]bool
	lock  *sync.Mutex
}

func (w witness) Run(batch []rf.Task) error {
	w.lock.Lock()
	defer w.lock.Unlock()
	note := func(launch string, made bool) {
		if made {
			w.notes[launch] = true
		}
	}
	note("a full grid", len(batch) > w.info.Width)
	for _, task := range batch {
		module, name, k := "dense "+w.model.fieldType(), "jumps", &w.jumps
		if task.Sweeps {
			name, k = "sweeps", &w.sweeps
		}
		if w.model.sparse() {
			module = "sparse " + w.model.fieldType()
		} else {
			_, shared := w.place(k, extent{slots: w.model.form.N})
			note("dense "+name+", widest past 48 KB", k.threads == maxThreads && shared > 48<<10)
		}
		if w.model.sparse() && task.Sweeps {
			if w.spreads(1) {
				name = "stages"
			}
			note("sparse past 48 KB", name == "sweeps" && w.groups.sharedBytes > 48<<10)
			if w.model.bitSliced() {
				name = "bit " + name
			}
		}
		note(module+" "+name, true)
		note(module+" probes", len(task.Probes) > 0)
	}
	return w.backend.Run(batch)
}

func (w witness) RunSequence(turns []capability.Turn) error {
	if len(turns[0].Excursions) > 0 {
		w.notes[strings.Fields(w.info.Storage)[0]+" "+w.model.fieldType()+" excursions"] = true
	}
	return w.backend.RunSequence(turns)
}

func TestConformanceWithRows(t *testing.T) {
	effort := conformance.Thorough
	if drivertest.Open(t).StandIn() {
		effort = 2 * conformance.Light
	}
	openTuned := func(tuning capability.Tuning) conformance.OpenRows {
		return func(form *problem.Form, rule mh.Rule, path problem.Path) (rf.Backend, error) {
			b, err := open(form, rf.Config{Rule: rule}, 0, tuning)
			if err != nil {
				return nil, err
			}
			b.SetPath(path)
			return rows.Beside(b, form, rule, path)
		}
	}
	for _, c := range conformance.RowCases() {
		t.Run(c.Name, func(t *testing.T) {
			require.NoError(t, c.Run(openTuned(defaultTuning), effort))
			if strings.HasSuffix(c.Name, "/accounts") {
				t.Setenv("CUDASIM_ORDER", "random")
				require.NoError(t, c.Run(openTuned(capability.Tuning{SharedBytes: 1, WorkBudget: 4}), conformance.Light), "in global memory, over many launches")
			}
		})
	}
}

func TestConformanceOnSeveralDevices(t *testing.T) {
	t.Setenv("CUDASIM_DEVICES", "3")
	drivertest.Open(t)
	count := reference.Must(driver.Count())
	all := func(model *models.Model, config rf.Config) (rf.Backend, error) {
		return Open(problem.Unwrap(model), config, problem.Path{}, []int{0, 1 % count, 2 % count})
	}
	for _, c := range conformance.Cases() {
		if regexp.MustCompile(`tallies|snapshots|replay/units|repeatable|full grid|sequences|draws|excursions`).MatchString(c.Name) {
			t.Run(c.Name, func(t *testing.T) { require.NoError(t, c.Run(all, conformance.Light)) })
		}
	}
}

// With little shared memory, many warps and a small work budget, small models take the paths
// of large ones: 257 variables exceed the largest block, and 1025 exceed shared memory.
func TestConformanceOnACrampedDevice(t *testing.T) {
	drivertest.Open(t)
	if testing.Short() {
		t.Skip("the usual device is enough for a short run")
	}
	t.Setenv("CUDASIM_ORDER", "random")
	cramped := func(model *models.Model, config rf.Config) (rf.Backend, error) {
		return open(problem.Unwrap(model), config, 0, capability.Tuning{VariablesPerWarp: 32, SharedBytes: staticShared + 3000, WorkBudget: 100})
	}
	for _, c := range conformance.Cases() {
		// A sequence ends at a task that uses up its work budget.
		if (c.Essential || strings.Contains(c.Name, "/size/")) && !strings.HasSuffix(c.Name, "/sequences") {
			t.Run(c.Name, func(t *testing.T) { require.NoError(t, c.Run(cramped, conformance.Light)) })
		}
	}
}

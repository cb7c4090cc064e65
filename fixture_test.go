package gpusample_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/models"
)

// Each directory in fixtures was written by a release, and stays as it is for good.
const fixtures = "testdata/runs"

// fixtureRun must not change: it is the command that wrote them.
func fixtureRun(dir string) (*models.Model, gpusample.Options) {
	b := models.NewBuilder(models.Binary, 5)
	b.SetLabels("x", 7, 2.5, []any{"row", 1}, "é")
	b.Maximize()
	b.AddOffset(0.25)
	for i, weight := range []float64{0.3, -1.1, 0.7, 1.9, -0.4} {
		b.AddLinear(i, weight)
		b.AddQuadratic(i, (i+1)%5, -weight/3)
	}
	return reference.Must(b.Build()), gpusample.Options{
		Beta: new(0.8), Seed: new(uint64(2026)), Chains: 4, Sweeps: 20_000, Draws: 100, Dir: dir, Runner: gpusample.Runner{Backend: "cpu"},
	}
}

// TestWriteFixture is run by make fixture.
func TestWriteFixture(t *testing.T) {
	name := os.Getenv("GPUSAMPLE_FIXTURE")
	if name == "" {
		t.Skip("GPUSAMPLE_FIXTURE names no fixture to write")
	}
	model, o := fixtureRun(filepath.Join(fixtures, name))
	writeFixture(t, model, o)
}

// writeFixture finishes a run. With a budget of sweeps, the checkpoint before its last is from the middle of sampling.
func writeFixture(t *testing.T, model *models.Model, o gpusample.Options) {
	t.Helper()
	require.NoDirExists(t, o.Dir)
	if o.Sweeps > 0 {
		interrupt(t, model, o, "sampling", o.Sweeps/4)
	}
	o.CheckpointEvery = 1 << 60
	mustSample(t, model, o)
	require.NoError(t, os.Remove(filepath.Join(o.Dir, "gpusample.lock")))
}

// assertHolds checks that got has all that want has. A later release may add keys.
func assertHolds(t *testing.T, want, got any, path string) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		for key, value := range want {
			assertHolds(t, value, got.(map[string]any)[key], path+"."+key)
		}
	case []any:
		require.Len(t, got, len(want), path)
		for k, value := range want {
			assertHolds(t, value, got.([]any)[k], path)
		}
	default:
		assert.Equal(t, want, got, path)
	}
}

func assertGivesItsSummary(t *testing.T, files map[string]string, stored *gpusample.Result) {
	t.Helper()
	var want, got any
	require.NoError(t, json.Unmarshal([]byte(files["summary.json"]), &want))
	require.NoError(t, json.Unmarshal(reference.Must(json.Marshal(stored)), &got))
	assertHolds(t, want, got, "summary")
}

// finishFromTheMiddle runs a fixture's command again, on a copy that lacks its last checkpoint.
func finishFromTheMiddle(t *testing.T, files map[string]string, model *models.Model, o gpusample.Options) *gpusample.Result {
	t.Helper()
	newest := ""
	for name := range files {
		if strings.HasPrefix(name, "checkpoint") {
			newest = max(newest, name)
		}
	}
	o.Dir = copyWith(t, files, map[string]string{newest: ""})
	require.Equal(t, gpusample.StopInterrupted, mustOpen(t, o.Dir).Stop)
	return mustSample(t, model, o)
}

func TestEveryReleasesRunOpensAndResumes(t *testing.T) {
	dirs := reference.Must(filepath.Glob(filepath.Join(fixtures, "v*")))
	require.NotEmpty(t, dirs)
	rate := reference.Rate(1e-4).Among(2 * len(dirs))
	for _, dir := range dirs {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			model, o := fixtureRun("")
			files, stored, exact := contents(t, dir), mustOpen(t, dir), byEnumeration(t, model, *o.Beta)
			assertGivesItsSummary(t, files, stored)
			assert.Equal(t, model.Labels(), stored.Model.Labels())
			for chain, energies := range stored.Draws.Energies() {
				for k, energy := range energies {
					assert.InDelta(t, energy, reference.Must(model.Energy(stored.Draws.State(chain, k))), 1e-12)
				}
			}

			extended := mustResume(t, copyWith(t, files, nil), 2*o.Sweeps)
			assert.Equal(t, 2*o.Sweeps, extended.Sweeps)
			assert.NoError(t, withinErrorBars(rate, extended, exact))

			finished := finishFromTheMiddle(t, files, model, o)
			assert.Equal(t, []int64{stored.Sweeps, stored.Warmup}, []int64{finished.Sweeps, finished.Warmup})
			assert.NoError(t, withinErrorBars(rate, finished, exact))
		})
	}
}

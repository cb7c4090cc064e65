package gpusample_test

import (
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

// kindFixtures has a folder for each release, with a run of each kind that needs format version 2 or later.
const kindFixtures = "testdata/run-kinds"

// fixtureKind must not change once a release has written it.
type fixtureKind struct {
	model   *models.Model
	options gpusample.Options
	merged  bool // of two seeds
}

func fixtureKinds() map[string]fixtureKind {
	chains := func(o gpusample.Options) gpusample.Options {
		o.Chains, o.Sweeps, o.Backend = 4, 20_000, "cpu"
		return o
	}
	glass := fromSpec("ea:3x3,gaussian,seed=2")
	kinds := map[string]fixtureKind{
		"moves":         {model: glass, options: chains(gpusample.Options{Moves: "excursion,block,dense-block,flip,cluster,houdayer", Ladder: []float64{0, 0.3}})},
		"correlations":  {model: glass, options: chains(gpusample.Options{Method: gpusample.Metropolis, Correlations: true})},
		"eliminated":    {model: glass, options: gpusample.Options{Chains: 4}},
		"min-draws":     {model: glass, options: gpusample.Options{Chains: 12, Runner: gpusample.Runner{Backend: "cpu"}, Method: gpusample.Metropolis, MinDraws: 300}},
		"merged":        {model: glass, options: chains(gpusample.Options{}), merged: true},
		"huge-energies": {model: fixtureHugeModel(), options: chains(gpusample.Options{Method: gpusample.Metropolis, NoTempering: true})},
		"constraints":   {model: fixtureProgram(), options: chains(gpusample.Options{})},
	}
	for name, kind := range kinds {
		kind.options.Beta, kind.options.Seed, kind.options.Draws = new(0.6), new(uint64(2026)), 100
		kinds[name] = kind
	}
	return kinds
}

// fixtureHugeModel has one variable whose huge field the offset cancels.
func fixtureHugeModel() *models.Model {
	b := models.NewBuilder(models.Binary, 4)
	b.AddOffset(1 << 40)
	b.AddLinear(0, -(1 << 40))
	for i := 1; i < 4; i++ {
		b.AddLinear(i, float64(i)-2.5)
		b.AddQuadratic(i-1, i, 0.5)
	}
	return reference.Must(b.Build())
}

// fixtureProgram has every kind of variable and of term, a group, hard and soft constraints, and a clamp.
func fixtureProgram() *models.Model {
	b := models.NewBuilder(models.Binary, 8)
	b.SetDomain(6, models.Domain{Vartype: models.Integer, Low: -1, High: 3})
	b.SetDomain(7, models.Domain{Vartype: models.Categorical, High: 2})
	sum := func(variables ...int) (terms []models.Product) {
		for _, i := range variables {
			terms = append(terms, models.Product{Weight: 1, Variables: []int{i}})
		}
		return terms
	}
	for i := range 7 {
		b.AddLinear(i, 0.2*float64(i)-0.7)
	}
	b.AddProduct(models.Product{Weight: 0.9, Variables: []int{0, 3, 4}})
	b.AddTable([]int{4, 7}, []float64{0, 0.5, -0.3, 1, -0.8, 0.2})
	b.AddConstraint(models.Constraint{Name: "one", Terms: sum(0, 1, 2), Sense: models.Equal, Bound: 1})
	b.AddConstraint(models.Constraint{Name: "room", Terms: sum(3, 4, 6), Sense: models.AtMost, Bound: 2})
	b.AddConstraint(models.Constraint{Name: "wish", Terms: sum(1, 3, 5), Sense: models.AtLeast, Bound: 2, Weight: 0.7})
	return reference.Must(reference.Must(b.Build()).Fix(map[int]int{5: 1}))
}

// TestWriteFixtureKinds is run by make fixture.
func TestWriteFixtureKinds(t *testing.T) {
	release := os.Getenv("GPUSAMPLE_FIXTURE")
	if release == "" {
		t.Skip("GPUSAMPLE_FIXTURE names no fixture to write")
	}
	for name, kind := range fixtureKinds() {
		dir, o := filepath.Join(kindFixtures, release, name), kind.options
		if !kind.merged {
			o.Dir = dir
			writeFixture(t, kind.model, o)
			continue
		}
		// A merge records its sources' paths, so they are relative.
		dir = reference.Must(filepath.Abs(dir))
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			sources := []string{"first", "second"}
			for _, o.Dir = range sources {
				o.Seed = new(*o.Seed + 1)
				mustSample(t, kind.model, o)
			}
			reference.Must(gpusample.Merge(t.Context(), sources, gpusample.MergeOptions{Dir: dir}))
			require.NoError(t, os.Remove(filepath.Join(dir, "gpusample.lock")))
		})
	}
}

func TestEveryKindOfStoredRunOpensAndGoesOn(t *testing.T) {
	dirs := reference.Must(filepath.Glob(filepath.Join(kindFixtures, "v*", "*")))
	require.GreaterOrEqual(t, len(dirs), len(fixtureKinds()))
	rate := reference.Rate(1e-4).Among(3 * len(dirs))
	for _, dir := range dirs {
		t.Run(strings.TrimPrefix(dir, kindFixtures+"/"), func(t *testing.T) {
			kind, files, stored := fixtureKinds()[filepath.Base(dir)], contents(t, dir), mustOpen(t, dir)
			assertGivesItsSummary(t, files, stored)
			for chain, energies := range stored.Draws.Energies() {
				for k, energy := range energies {
					want, violated, err := kind.model.Evaluate(stored.Draws.Values(chain, k))
					require.NoError(t, err)
					require.Subset(t, []string{"wish"}, violated)
					require.InDelta(t, want, energy, 1e-9)
				}
			}

			o, exact := kind.options, byEnumeration(t, kind.model, *kind.options.Beta)
			o.Dir = t.TempDir()
			mustSample(t, kind.model, withSeed(o, 1))
			pooled := mustMerge(t, dir, o.Dir)
			assert.Equal(t, stored.Chains+o.Chains, pooled.Chains)
			if o.Sweeps == 0 && o.MinDraws == 0 { // eliminated, so there are no error bars
				assert.InDelta(t, exact.LogZ, pooled.LogZ.Value, 1e-9)
				assert.InDelta(t, exact.Energy, pooled.WeightedEnergy.Value, 1e-9)
				return
			}
			assert.NoError(t, withinErrorBars(rate, pooled, exact))
			if kind.merged {
				return
			}
			if o.Sweeps == 0 {
				assert.NoError(t, withinErrorBars(rate, mustResume(t, copyWith(t, files, nil), 2*stored.Sweeps), exact))
				return
			}
			assert.NoError(t, withinErrorBars(rate, mustResume(t, copyWith(t, files, nil), 2*o.Sweeps), exact))
			assert.NoError(t, withinErrorBars(rate, finishFromTheMiddle(t, files, kind.model, o), exact))
		})
	}
}

func withSeed(o gpusample.Options, seed uint64) gpusample.Options {
	o.Seed = &seed
	return o
}

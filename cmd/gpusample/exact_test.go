package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpusample/gpusample/internal/reference"
)

func TestExactEliminatesALargeNarrowModel(t *testing.T) {
	want := reference.Torus(5, 60, 0.4)
	object := invokeJSON(t, "", "exact", "ising:5x60,periodic", "--beta", "0.4", "--threads", "2")
	assert.InEpsilon(t, want.LogZ, object["log_z"].(map[string]any)["value"], 1e-12)
	assert.InEpsilon(t, want.EnergySD, object["energy"].(map[string]any)["sd"], 1e-5)
	assert.Equal(t, -600.0, object["best"].(map[string]any)["energy"])
	assert.Contains(t, invoke(t, "", "exact", "ising:8x50").stdout, "by variable elimination at width 8")
}

func TestExactRefusesAWideModelWithItsWidth(t *testing.T) {
	for spec, want := range map[string]string{"sk:40": `width 39 needs [\d.]+ GB`, "sk:300": `width 299 needs at least 2\^305 bytes`} {
		got := invoke(t, "", "exact", spec)
		assert.Equal(t, exitUsage, got.status)
		assert.Regexp(t, want, got.stderr)
		assert.Empty(t, got.stdout)
	}
}

func TestExactRefusesAHugeModelBeforeItIsBuilt(t *testing.T) {
	got := invoke(t, "20000000 1\n1 2 1\n", "exact", "-")
	assert.Equal(t, exitUsage, got.status)
	assert.Equal(t, "gpusample: standard input: too large: 20000000 variables, and the limit here is 10000000\n", got.stderr)
	assert.Contains(t, invoke(t, "", "exact", "ising:5000x5000").stderr, "25000000 variables, and the limit here is 10000000")
}

func TestExactSumsOverTheFeasibleStates(t *testing.T) {
	const model = "Minimize\n obj: x + y + 2 k + [ 2 x * k ] / 2\nSubject To\n c: x + y + k = 2\nBounds\n 0 <= k <= 2\nBinary\n x y\nGeneral\n k\nEnd\n"
	object := invokeJSON(t, model, "exact", "-", "--beta", "0", "--correlations")
	assert.Equal(t, []any{"k", "x", "y"}, object["labels"])
	assert.InDelta(t, math.Log(4), object["log_z"].(map[string]any)["value"], 1e-12)
	assert.Equal(t, map[string]any{"energy": 2.0, "objective": 2.0, "state": []any{0.0, 1.0, 1.0}, "feasible": true, "violated": []any{}}, object["best"])
	assert.InDeltaSlice(t, []float64{0.25, 0.5, 0.25}, object["distributions"].([]any)[0].(map[string]any)["p"], 1e-12)
	assert.InDeltaSlice(t, []float64{0.25}, object["correlations"].(map[string]any)["mean"], 1e-12)
	assert.Contains(t, invoke(t, model, "exact", "-", "--fix", "y=1").stdout, "Exact, over all feasible states")
}

func TestEliminationProvesWhatPropagationCannot(t *testing.T) {
	for _, command := range []string{"exact", "sample"} {
		got := invoke(t, "p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n-1 -2 0\n", command, "-", "--json")
		assert.Equal(t, exitNoFeasible, got.status)
		assert.Contains(t, got.stderr, "infeasible: the best state breaks")
		assert.Regexp(t, `"feasible": ?false`, got.stdout)
	}
}

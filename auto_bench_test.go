package gpusample_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample"
	"github.com/gpusample/gpusample/models"
)

// paceOf returns the nanoseconds for a step after warm-up, on one thread.
func paceOf(b *testing.B, model *models.Model, options gpusample.Options) (float64, *gpusample.Result) {
	options.NoTempering, options.Chains, options.Seed = true, 16, new(uint64(1))
	options.Runner = gpusample.Runner{Backend: "cpu", Threads: 1}
	result, err := gpusample.Sample(b.Context(), model, options)
	require.NoError(b, err)
	return float64(result.Timing.Sampling) / float64(result.Work.Steps), result
}

// autoAgainstBest reports auto's time for a step over that of the best single method.
// Frozen chains differ in where they froze, so it also does so for the method that auto chose.
func autoAgainstBest(b *testing.B, model *models.Model, beta float64) {
	const budget = 1e7 // nanoseconds of sampling in a run
	methods := []gpusample.Method{gpusample.Auto, gpusample.Metropolis, gpusample.RejectionFree, gpusample.PNS}
	options := gpusample.Options{Beta: &beta, Method: gpusample.Auto, Moves: gpusample.MovesOff, Sweeps: 200, Draws: 100}
	pace, result := paceOf(b, model, options)
	sweepsFor := func(pace float64) int64 { return int64(budget/16/pace)/int64(model.Variables()) + 1 }
	for range 2 {
		options.Sweeps = sweepsFor(pace)
		pace, result = paceOf(b, model, options)
	}
	options.Sweeps = sweepsFor(pace)
	paces := []float64{math.Inf(1), math.Inf(1), math.Inf(1), math.Inf(1)}
	for b.Loop() {
		for k, method := range methods {
			// A method that is far behind need not show it again.
			if options.Method = method; k == 0 || math.IsInf(paces[k], 1) || paces[k] < 2*paces[0] {
				pace, _ := paceOf(b, model, options)
				paces[k] = min(paces[k], pace)
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(result.Ladder[0].Acceptance, "acceptance")
	for k, method := range methods {
		b.ReportMetric(paces[k], fmt.Sprintf("%s-ns/step", method))
	}
	best := slices.Min(paces[1:])
	b.ReportMetric(paces[0]/best, "auto/best")
	b.ReportMetric(paces[slices.Index(methods, result.Method)]/best, "chosen/best")
}

// BenchmarkAuto runs from hot to frozen. Every method has the same budget of sweeps.
func BenchmarkAuto(b *testing.B) {
	for _, c := range []struct {
		spec  string
		betas []float64
	}{
		{"qubo:16,sd=10,seed=1", []float64{0.1, 0.5, 1, 4}},
		{"sk:300,gaussian,seed=1", []float64{0.1, 0.4, 1, 4}},
		{"random:500,degree=20,seed=1", []float64{0.45, 2}},
		{"random:500,degree=6,gaussian,seed=1", []float64{0.5, 4, 20}},
		{"ising:8x8,periodic", []float64{0.4, 0.8, 1, 1.5}},
		{"ising:24x24", []float64{0.4, 0.8, 1, 1.5}},
	} {
		model, err := models.Generate(c.spec)
		require.NoError(b, err)
		for _, beta := range c.betas {
			b.Run(fmt.Sprintf("%s/beta=%v", c.spec, beta), func(b *testing.B) { autoAgainstBest(b, model, beta) })
		}
	}
}

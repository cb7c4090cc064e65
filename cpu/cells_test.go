package cpu_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// Sixteen random bits alone would make a flip of probability 0.4/65536 never, or
// 2.5 times too often, and one of 1.4/65536 too seldom or too often by 30%.
func TestSweepsInCellsResolveRareFlips(t *testing.T) {
	const n, replicas, sweeps = 1024, 64, 800
	builder := models.NewBuilder(models.Binary, n)
	for i := range n {
		builder.AddLinear(i, 1)
	}
	builder.AddQuadratic(0, 1, 1)
	model, err := builder.Build()
	require.NoError(t, err)
	for _, cutoff := range []float64{0.4 / 65536, 1.4 / 65536} {
		beta := -math.Log(cutoff)
		backend, batch := loaded(t, model, rf.Config{MaxBeta: beta}, replicas), make([]rf.Task, replicas)
		for k := range batch {
			require.NoError(t, backend.Store(k, rf.Snapshot{State: make([]uint64, n/64)}))
			batch[k] = rf.Task{Replica: k, Tally: rf.NoTally, Key: uint64(k), Sweeps: true, Legs: []rf.Leg{{Beta: beta, Steps: n * sweeps}}}
		}
		require.NoError(t, backend.Run(batch))
		raised := 0
		for _, task := range batch {
			// Each raised variable falls in the next sweep, unless that is past the end.
			raised += (int(task.Outcome.Flips) + int(task.Outcome.Energy)) / 2
		}
		require.NoError(t, reference.Rate(1e-9).Counts([]int{raised, n*replicas*sweeps - raised}, []float64{cutoff, 1 - cutoff}))
	}
}

package cpu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// NewInFixedPoint is New, except that a model of any size is swept in fixed point if that suits it.
func NewInFixedPoint(model *models.Model, config rf.Config) (rf.Backend, error) {
	return open(model, config, true)
}

func gaussianInFixedPoint(t *testing.T, vartype models.Vartype, n int, beta float64, replicas int) *backend[float32, float32] {
	random, builder := rand.New(rand.NewPCG(1, 2)), models.NewBuilder(vartype, n)
	for i := range n {
		builder.AddLinear(i, random.NormFloat64())
		for j := range i {
			builder.AddQuadratic(i, j, random.NormFloat64())
		}
	}
	builder.AddQuadratic(0, 1, 300) // makes the coarse steps ten times as large
	b := reference.Must(NewInFixedPoint(reference.Must(builder.Build()), rf.Config{MaxBeta: beta})).(*backend[float32, float32])
	require.NotNil(t, b.fixedPoint.fine)
	require.NoError(t, b.Resize(replicas, 0))
	src := stream.New(3)
	for k := range replicas {
		require.NoError(t, b.Store(k, rf.Snapshot{State: b.form.RandomState(&src)}))
	}
	return b
}

// plainSweeps repeats a task in float64, with the same thresholds. It returns the energy after each sweep, and
// how near any step came to its threshold.
func plainSweeps(b *backend[float32, float32], task *rf.Task, state []uint64) (energies []float64, nearest float64) {
	f, leg, nearest := b.form, task.Legs[0], math.Inf(1)
	var streams simd.Streams
	var thresholds [simd.Block]float32
	seedAll(&streams, task.Key)
	var columns []int32
	var values []float64
	for range leg.Steps / int64(f.N) {
		for i := range f.N {
			if i%simd.Block == 0 {
				b.kernels.Thresholds[b.config.Rule](thresholds[:], &streams, simd.Lanes)
			}
			field := f.Linear[i]
			columns, values = f.Neighbours(i, columns, values)
			for k, j := range columns {
				field += values[k] * (f.Low() + f.Step()*float64(problem.Bit(state, int(j))))
			}
			gap := field*f.Step()*(1-2*float64(problem.Bit(state, i))) - float64(thresholds[simd.FieldSlot(i%simd.Block)])*math.Ln2/leg.Beta
			if nearest = min(nearest, math.Abs(gap)); gap < 0 {
				state[i/64] ^= 1 << (i % 64)
			}
		}
		energies = append(energies, f.Energy(state))
	}
	return energies, nearest
}

func TestSlackCoversTheWorstState(t *testing.T) {
	const n = 300
	for _, vartype := range []models.Vartype{models.Spin, models.Binary} {
		m, widest := gaussianInFixedPoint(t, vartype, n, 0.1, 0).fixedPoint, int64(0)
		for i := range n {
			for _, sign := range []int{1, -1} {
				state := make([]uint64, m.fineStride/64)
				for j := range n {
					if sign*int(m.fine[i*m.fineStride+simd.FineSlot(j)]) > 0 {
						state[j/64] |= 1 << (j % 64)
					}
				}
				fine := m.fineDelta(i, state, m.fineStride)
				widest = max(widest, fine, -fine)
			}
		}
		spare := float64(m.slack) - float64(widest)/float64(m.coarseGrains)
		require.True(t, spare >= 0.5 && spare <= 2, spare)
	}
}

// A mistake in the steps that are left in doubt would change about one in a thousand, which no test of the law could see.
func TestFixedPointTakesEveryStepAsFloatsDo(t *testing.T) {
	const n, replicas, sweeps, beta, rounding = 300, 20, 12, 0.1, 3e-3
	for _, vartype := range []models.Vartype{models.Spin, models.Binary} {
		b, batch, states := gaussianInFixedPoint(t, vartype, n, beta, replicas), make([]rf.Task, replicas), [][]uint64{}
		for k := range batch {
			batch[k] = rf.Task{Replica: k, Tally: rf.NoTally, Key: uint64(k), Sweeps: true, Legs: []rf.Leg{{Beta: beta / float64(1+k%3), Steps: n * sweeps}}}
			states = append(states, slices.Clone(b.replicas[k].state))
		}
		require.NoError(t, b.Run(batch))
		compared := 0
		for k, state := range states {
			start := b.form.Energy(state)
			if energies, nearest := plainSweeps(b, &batch[k], state); nearest > rounding {
				compared++
				require.Equal(t, state, b.replicas[k].state)
				require.InDelta(t, energies[sweeps-1], batch[k].Outcome.Energy, 10*rounding)
				require.InDelta(t, min(start, slices.Min(energies)), batch[k].Outcome.BestEnergy, 10*rounding)
			}
		}
		require.Greater(t, compared, replicas/2)
	}
}

// The sum leaves out the changes of the fine energy within a task. They must cancel over many tasks.
func TestFixedPointSumsEnergiesWithoutBias(t *testing.T) {
	const n, sweeps, beta, tasks = 100, 6, 0.12, 1500
	b := gaussianInFixedPoint(t, models.Spin, n, beta, 1)
	var gaps []float64
	for k := range tasks {
		batch, state := []rf.Task{{Tally: rf.NoTally, Key: uint64(k), Sweeps: true, Legs: []rf.Leg{{Beta: beta, Steps: n * sweeps}}}}, slices.Clone(b.replicas[0].state)
		require.NoError(t, b.Run(batch))
		energies, _ := plainSweeps(b, &batch[0], state)
		gap := batch[0].Outcome.EnergySum / n
		for _, energy := range energies {
			gap -= energy
		}
		if k >= 20 && slices.Equal(state, b.replicas[0].state) {
			gaps = append(gaps, gap)
		}
	}
	require.Greater(t, len(gaps), tasks*9/10)
	require.NoError(t, reference.Rate(1e-6).Mean(gaps, 0))
}

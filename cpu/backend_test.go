package cpu_test

import (
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/cpu"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// onEveryLayout runs a test on a model for each way of storing and of sweeping one.
// A typical flip has βΔ near 1 at β = 0.1.
func onEveryLayout(t *testing.T, run func(*testing.T, *models.Model)) {
	for name, model := range map[string]*models.Model{
		"rows":         randomModel(t, models.Spin, 70, 70, gaussian, gaussian),
		"integer rows": randomModel(t, models.Binary, 130, 130, wholeUpTo(3), wholeUpTo(3)),
		"bounds":       randomModel(t, models.Spin, 260, 260, gaussian, nil),
		"fixed point":  randomModel(t, models.Spin, 515, 515, wholeUpTo(5000), nil),
		"lanes":        randomModel(t, models.Binary, 150, 6, gaussian, gaussian),
		"cells":        randomModel(t, models.Spin, 301, 9, wholeUpTo(2), wholeUpTo(3)),
	} {
		t.Run(name, func(t *testing.T) { onEveryPath(t, func(t *testing.T) { run(t, model) }) })
	}
}

const batchTasks = 100

// mixedBatch has more tasks of sweeps than the widest group, of several lengths and
// β, and tasks of every kind of jump.
func mixedBatch(n int, src *stream.Source) []rf.Task {
	batch := make([]rf.Task, batchTasks)
	for k := range batch {
		beta, sweeps := func() float64 { return float64(src.IntN(6)) / 20 }, func() int64 { return int64(n * src.IntN(12)) }
		task := rf.Task{Replica: k, Tally: k, Key: src.Uint64(), State: make([]uint64, (n+63)/64), Sweeps: src.IntN(6) > 0}
		if task.Legs = []rf.Leg{{Beta: beta(), Steps: sweeps()}, {Beta: beta(), Steps: sweeps()}}; !task.Sweeps {
			task.Legs = []rf.Leg{{Beta: beta(), Steps: 50}, {Beta: beta(), Subset: []int32{9, 2, 66}, Steps: 9}, {Beta: beta(), Jumps: 3}}
			task.Probes = []float64{beta()}
		}
		batch[k] = task
	}
	return batch
}

// history runs rounds of mixed batches in concurrent parts of a size, and returns all
// that they gave. With moves, the replicas go to a new back end after each round.
func history(t *testing.T, model *models.Model, together int, moves bool) (seen []any) {
	n, config, src := model.Variables(), rf.Config{MaxBeta: 1}, stream.New(5)
	backend := loaded(t, model, config, batchTasks)
	for range 3 {
		batch := mixedBatch(n, &src)
		var running sync.WaitGroup
		for part := range slices.Chunk(batch, together) {
			running.Go(func() { assert.NoError(t, backend.Run(part)) })
		}
		running.Wait()
		next := backend
		if moves {
			next = loaded(t, model, config, len(batch))
		}
		for k, task := range batch {
			ones := make([]int64, n)
			require.NoError(t, backend.Collect(k, ones))
			snapshot, err := backend.Fetch(k)
			require.NoError(t, err)
			if seen = append(seen, []any{task.Outcome, task.State, ones, snapshot.Best}); moves {
				require.NoError(t, next.Store(k, snapshot))
			}
		}
		backend = next
	}
	return seen
}

func TestATaskDependsOnItsReplicaAlone(t *testing.T) {
	onEveryLayout(t, func(t *testing.T, model *models.Model) {
		want := history(t, model, batchTasks, false)
		require.Equal(t, want, history(t, model, 1, false), "each in a goroutine")
		require.Equal(t, want, history(t, model, 23, true), "in other company, across Fetch and Store")
	})
}

func TestRunAllocatesNothing(t *testing.T) {
	onEveryLayout(t, func(t *testing.T, model *models.Model) {
		src := stream.New(6)
		backend, batch := loaded(t, model, rf.Config{MaxBeta: 1}, batchTasks), mixedBatch(model.Variables(), &src)
		require.Zero(t, testing.AllocsPerRun(3, func() {
			for k := range batch {
				batch[k].Legs[0].Beta = src.Float64()
			}
			if err := backend.Run(batch); err != nil {
				t.Error(err)
			}
		}))
	})
}

// The tally holds sweeps in binary digits, which must all carry.
func TestTallyCountsEverySweep(t *testing.T) {
	model := generate(t, "ising:9x9")
	n, backend := model.Variables(), loaded(t, model, rf.Config{MaxBeta: 1}, 1)
	batch := []rf.Task{{Sweeps: true, Legs: []rf.Leg{{Beta: 0.2, Steps: int64(n)}}, State: make([]uint64, 2)}}
	for _, sweeps := range []int{0, 1, 2, 3, 6, 127, 1023, 1024, 1025, 2300} {
		want, got := make([]int64, n), make([]int64, n)
		for range sweeps {
			batch[0].Key++
			require.NoError(t, backend.Run(batch))
			for i := range want {
				want[i] += int64(n) * int64(batch[0].State[i/64]>>(i%64)&1)
			}
		}
		require.NoError(t, backend.Collect(0, got))
		require.Equal(t, want, got, sweeps)
	}
}

func TestNewRefusesBadSettings(t *testing.T) {
	model := generate(t, "ising:3x3")
	_, err := cpu.New(model, rf.Config{MaxBeta: -1})
	require.ErrorContains(t, err, "largest β")
	_, err = cpu.New(model, rf.Config{Rule: 9})
	require.ErrorContains(t, err, "rule 9")
	t.Setenv("GPUSAMPLE_SIMD", "neon")
	_, err = cpu.New(model, rf.Config{})
	require.ErrorContains(t, err, "GPUSAMPLE_SIMD")
}

package sampler_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/cuda"
	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/backend/driver/drivertest"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/internal/reference/stated"
	"github.com/gpusample/gpusample/internal/sampler"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// sequencer counts a device's sequences and turns, and changes the turns on their way.
type sequencer struct {
	rf.Backend
	change           func(*capability.Turn)
	sequences, turns int
	oneTurn          bool // all later turns are left out
	slow             bool // its costs cut a task to a few hundred steps
}

func (s *sequencer) Cost(w rf.Workload) float64 {
	if s.slow {
		return 2.5e5 * w.Steps / float64(s.Info().Width)
	}
	return s.Backend.Cost(w)
}

func (s *sequencer) Run(batch []rf.Task) error {
	return s.RunSequence([]capability.Turn{{Tasks: batch}})
}

func (s *sequencer) RunSequence(turns []capability.Turn) error {
	for k := 0; s.change != nil && k < len(turns); k++ {
		s.change(&turns[k])
	}
	if s.oneTurn {
		for _, turn := range turns[1:] {
			for k := range turn.Tasks {
				turn.Tasks[k].Outcome.Steps = capability.NotRun
			}
			for k := range turn.Excursions {
				turn.Excursions[k].Flips = capability.NotRun
			}
		}
		turns = turns[:1]
	}
	s.sequences, s.turns = s.sequences+1, s.turns+len(turns)
	return s.Backend.(capability.Sequencer).RunSequence(turns)
}

func (s *sequencer) Gather(replicas, tallies []int) error {
	return capability.Gather(s.Backend, replicas, tallies)
}

// sampleOnDevice returns a finished run. Unless ahead is set, the host makes every swap.
func sampleOnDevice(t *testing.T, model *models.Model, spec sampler.Spec, s *sequencer, workBudget uint64, ahead bool) (*sampler.State, error) {
	t.Helper()
	spec.Beta, spec.Seed, spec.TotalChains, spec.Warmup = 0.6, 1, 2, 8
	device, err := cuda.New(model, rf.Config{MaxBeta: spec.Beta}, 0)
	require.NoError(t, err)
	defer device.Close()
	require.NoError(t, device.(capability.Tunable).Tune(capability.Tuning{WorkBudget: workBudget}))
	s.Backend, s.oneTurn = device, !ahead
	run, err := sampler.Start(t.Context(), problem.Unwrap(model), s, 1, spec)
	require.NoError(t, err)
	err = run.Go(t.Context(), sampler.Hooks{})
	run.WarmupTime, run.SamplingTime = 0, 0
	return run.State, err
}

func TestPlanningAheadChangesNoBit(t *testing.T) {
	drivertest.Open(t)
	dense, sparse := reference.Must(models.Generate("sk:6,seed=1")), reference.Must(models.Generate("ising:7x7"))
	ladder := []float64{0, 0.2, 0.4, 0.6}
	flip, excursion := move.Selection{Named: []move.Update{move.Flip}}, move.Selection{Named: []move.Update{move.Excursion}}
	cutShort := func(turn *capability.Turn) {
		for k := range turn.Tasks {
			turn.Tasks[k].MaxJumps = 5
		}
	}
	for name, c := range map[string]struct {
		model      *models.Model
		spec       sampler.Spec
		change     func(*capability.Turn)
		workBudget uint64
		leastGain  int // in the number of waits for the device
	}{
		"one rung":        {dense, sampler.Spec{Method: move.Metropolis, Ladder: ladder[3:], Sweeps: 500}, nil, 0, 8},
		"sparse sweeps":   {sparse, sampler.Spec{Method: move.Metropolis, Ladder: ladder, Sweeps: 300}, nil, 0, 5},
		"dense, tuned":    {dense, sampler.Spec{Sweeps: 300}, nil, 0, 5},
		"random subsets":  {dense, sampler.Spec{Method: move.PNS, Subsets: move.Subsets{Random: true}, Ladder: ladder, Sweeps: 100}, nil, 0, 2},
		"cut short":       {dense, sampler.Spec{Method: move.RejectionFree, Ladder: ladder[1:], Sweeps: 100}, cutShort, 0, 1},
		"unfinished":      {dense, sampler.Spec{Method: move.RejectionFree, Ladder: ladder[1:], Sweeps: 100}, nil, 50, 1},
		"with a move":     {dense, sampler.Spec{Method: move.Metropolis, Updates: flip, Ladder: ladder, Sweeps: 100}, nil, 0, 1},
		"excursions":      {dense, sampler.Spec{Method: move.Metropolis, Updates: excursion, Ladder: ladder[2:], Sweeps: 400}, nil, 0, 2},
		"long excursions": {dense, sampler.Spec{Method: move.Metropolis, Updates: excursion, Ladder: ladder[2:], Sweeps: 100}, nil, 20, 1},
		"swap by jumps":   {dense, sampler.Spec{Method: move.RejectionFree, SwapJumps: true, Ladder: ladder, Sweeps: 20}, nil, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			plain, ahead := &sequencer{change: c.change}, &sequencer{change: c.change}
			want, err := sampleOnDevice(t, c.model, c.spec, plain, c.workBudget, false)
			require.NoError(t, err)
			got, err := sampleOnDevice(t, c.model, c.spec, ahead, c.workBudget, true)
			require.NoError(t, err)
			require.Equal(t, want, got)
			require.LessOrEqual(t, c.leastGain*ahead.sequences, plain.sequences)
			require.Less(t, ahead.turns, 4*plain.turns, "too many turns were planned in vain")
		})
	}
}

func TestPassedDrawsHaveTheirEnergiesAndMakeTheTallies(t *testing.T) {
	drivertest.Open(t)
	const sweeps = 1000
	model := reference.Must(models.Generate("ea:7x7,seed=1"))
	form, spec := problem.Unwrap(model), sampler.Spec{Method: move.Metropolis, Ladder: []float64{0.6}, Sweeps: sweeps}
	plain, ahead := &sequencer{slow: true}, &sequencer{slow: true}
	want, err := sampleOnDevice(t, model, spec, plain, 0, false)
	require.NoError(t, err)
	got, err := sampleOnDevice(t, model, spec, ahead, 0, true)
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.Less(t, plain.turns, sweeps/4)
	require.Less(t, ahead.sequences, plain.sequences)

	for _, c := range got.Chains {
		require.Len(t, c.Draws.Energies, sweeps)
		ones := make([]int64, form.N)
		for k, energy := range c.Draws.Energies {
			require.Equal(t, form.Energy(c.Draws.States[k:k+1]), energy)
			for i := range ones {
				ones[i] += int64(form.N) * int64(problem.Bit(c.Draws.States[k:], i))
			}
		}
		for _, batch := range c.Batches.List {
			for i := range ones {
				ones[i] -= batch.Ones[i]
			}
		}
		require.Equal(t, make([]int64, form.N), ones)
	}
}

type penalizedSequencer struct {
	*sequencer
	capability.Penalized
}

func TestPlanningAheadWithConstraintsChangesNoBit(t *testing.T) {
	drivertest.Open(t)
	form := problem.Unwrap(stated.Small()[0].Model)
	require.True(t, form.Breakable())
	sample := func(s *sequencer, ordinals ...int) *sampler.State {
		// The last rungs are past the target, and differ in their penalties alone.
		spec := sampler.Spec{Beta: 0.3, Ladder: []float64{0, 0.1, 0.3}, Seed: 1, TotalChains: 2, Warmup: 8, Sweeps: 200, Method: move.Metropolis}
		s.Backend = reference.Must(backend.OnDevices(form, rf.Config{MaxBeta: spec.Beta}, form.Path(spec.Beta), ordinals))
		defer s.Close()
		run, err := sampler.Start(t.Context(), form, penalizedSequencer{s, s.Backend.(capability.Penalized)}, 1, spec)
		require.NoError(t, err)
		require.NoError(t, run.Go(t.Context(), sampler.Hooks{}))
		run.WarmupTime, run.SamplingTime = 0, 0
		return run.State
	}
	plain, ahead := &sequencer{oneTurn: true}, new(sequencer)
	want := sample(plain, 0)
	require.Greater(t, want.Rungs[len(want.Rungs)-1].Beta, want.Spec.Beta)
	require.Equal(t, want, sample(ahead, 0))
	require.LessOrEqual(t, 3*ahead.sequences, plain.sequences)
	require.Equal(t, want, sample(new(sequencer), 0, 0), "split between two back ends")
}

func TestADeviceThatSwapsByAnotherRuleIsCaught(t *testing.T) {
	drivertest.Open(t)
	always := &sequencer{change: func(turn *capability.Turn) {
		for k := range turn.Swaps {
			turn.Swaps[k].AcceptAbove = math.Inf(-1)
		}
	}}
	spec := sampler.Spec{Method: move.Metropolis, Ladder: []float64{0, 0.6}, Sweeps: 200}
	_, err := sampleOnDevice(t, reference.Must(models.Generate("sk:6,seed=1")), spec, always, 0, true)
	require.ErrorContains(t, err, "disagree on the swaps")
}

package conformance

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// These cases reach the launches that a real device is most likely to refuse or get wrong.

// tuned opens back ends with a tuning, if they take one.
func (t trial) tuned(tuning capability.Tuning) trial {
	open := t.open
	t.open = func(m *models.Model, config rf.Config) (rf.Backend, error) {
		backend, err := open(m, config)
		if tunable, ok := backend.(capability.Tunable); ok && err == nil {
			if err := tunable.Tune(tuning); err != nil {
				return nil, errors.Join(err, backend.Close())
			}
		}
		return backend, err
	}
	return t
}

// widestBlocks gives a dense model every warp, and arrays past the 48 KB that a kernel gets without asking.
func widestBlocks(t trial) error {
	t = t.tuned(capability.Tuning{VariablesPerWarp: 32, SharedOffset: 48 << 10})
	return errors.Join(t.runMixed(units, Size{300, true}, 0, 5), t.runMixed(wide, Size{300, true}, 1, 5))
}

// groupLayouts sweeps sparse models in one block, with states that take over 48 KB, and spread over many.
func groupLayouts(t trial) error {
	const beta = 0.5
	spread := t.tuned(capability.Tuning{SharedBytes: 1})
	mixed := func(b *harness) error { return b.runMixed(7, 4, beta) }
	return errors.Join(
		t.with(signedLattice(12, 1), rules[0], beta, mixed), spread.with(signedLattice(30, 1), rules[1], beta, mixed),
		t.with(signedLattice(9, 0.3), rules[1], beta, mixed),
		spread.runMixed(reals, Size{600, false}, 0, 3), spread.runMixed(wide, Size{600, false}, 1, 3),
		t.runMixed(wide, Size{11_000, false}, 0, 1))
}

// fullGrid gives every block that runs at once, and some more, the same task.
func fullGrid(t trial, dense bool) error {
	m, beta := reals.model(40, dense, true)
	return t.with(m, rules[0], beta, func(b *harness) error {
		for _, sweeps := range []bool{false, true} {
			if err := b.fill(2*b.backend.Info().Width+1, always(b.anyState())); err != nil {
				return err
			}
			key := b.src.Uint64()
			batch, err := b.runEach(func(r int) rf.Task {
				return rf.Task{Replica: r, Tally: r, Key: key, Sweeps: sweeps, Legs: []rf.Leg{b.sweeps(beta, 1)}}
			})
			var first []int64
			for r := 0; r < len(batch) && err == nil; r++ {
				var ones []int64
				if ones, err = b.collect(r); r == 0 {
					first = ones
				}
				if err == nil && (batch[r].Outcome != batch[0].Outcome || !slices.Equal(ones, first) || !slices.Equal(b.replicas[r].state, b.replicas[0].state)) {
					err = fmt.Errorf("%s: the result differs from that of replica 0, with the same state and key", describe(&batch[r]))
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// sequences checks that turns and swaps made by the back end give what the host's would.
func sequences(t trial, dense bool) error {
	m, beta := reals.model(23, dense, true)
	return t.with(m, rules[0], beta, func(b *harness) error {
		device, ok := b.backend.(capability.Sequencer)
		if !ok {
			return nil
		}
		const all = 6
		for _, c := range []struct {
			name  string
			spoil func(*capability.Turn)
			runs  int
		}{
			{"a whole sequence", func(*capability.Turn) {}, all},
			{"after a task is cut short", func(turn *capability.Turn) { turn.Tasks[0].MaxJumps = 1 }, 3},
			{"after an undecided swap", func(turn *capability.Turn) {
				turn.Swaps[0].AcceptAbove, turn.Swaps[0].RejectBelow = math.Inf(1), math.Inf(-1)
			}, 3},
		} {
			turns := b.writeTurns(all, beta)
			c.spoil(&turns[2])
			if err := b.compareSequence(device, turns, c.runs); err != nil {
				return withContext(c.name, err)
			}
		}
		return nil
	})
}

const sequenceRungs = 4

// writeTurns returns scans of one chain, whose rungs take jumps and sweeps by turns.
func (b *harness) writeTurns(count int, beta float64) []capability.Turn {
	turns := make([]capability.Turn, count)
	for k := range turns {
		turn := &turns[k]
		for rung := range sequenceRungs {
			legs := []rf.Leg{b.sweeps(beta*float64(rung)/sequenceRungs, 1)}
			turn.Tasks = append(turn.Tasks, rf.Task{Replica: rung, Tally: rf.NoTally, Key: b.src.Uint64(), Sweeps: rung%2 == 1, Legs: legs})
		}
		for rung := k % 2; rung+1 < sequenceRungs; rung += 2 {
			bound := math.Log(b.src.Float64()) * sequenceRungs / beta
			turn.Swaps = append(turn.Swaps, capability.Swap{Hot: rung, Cold: rung + 1, EnergyWeight: 1, RejectBelow: bound, AcceptAbove: bound})
		}
	}
	return turns
}

// compareSequence requires the first runs turns to run, and no others.
func (b *harness) compareSequence(device capability.Sequencer, turns []capability.Turn, runs int) error {
	start := always(b.anyState())
	if err := b.fill(sequenceRungs, start); err != nil {
		return err
	}
	var want [][]rf.Task
	named := capability.Numbers(sequenceRungs)
	for _, turn := range turns[:runs] {
		batch := slices.Clone(turn.Tasks)
		for k := range batch {
			batch[k].Replica = named[k]
		}
		if err := b.run(batch); err != nil {
			return err
		}
		for _, s := range turn.Swaps {
			if batch[s.Cold].Outcome.Energy-batch[s.Hot].Outcome.Energy > s.AcceptAbove {
				named[s.Hot], named[s.Cold] = named[s.Cold], named[s.Hot]
			}
		}
		want = append(want, batch)
	}
	err := b.backend.Resize(sequenceRungs, 1)
	for r := 0; r < sequenceRungs && err == nil; r++ {
		err = b.backend.Store(r, rf.Snapshot{State: start()})
	}
	if err := errors.Join(err, device.RunSequence(turns)); err != nil {
		return err
	}
	for k, turn := range turns {
		if k < runs && !reflect.DeepEqual(turn.Tasks, want[k]) {
			return fmt.Errorf("turn %d differs from the same batch after the host's swaps", k)
		}
		if k >= runs && slices.ContainsFunc(turn.Tasks, func(t rf.Task) bool { return t.Outcome.Steps != capability.NotRun }) {
			return fmt.Errorf("turn %d ran", k)
		}
	}
	return nil
}

package conformance

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// draws checks those that a task keeps on its way: in one launch, in many, and spread over blocks.
func draws(t trial) error {
	general, beta := reals.model(150, false, true)
	check := func(b *harness) error { return b.compareDraws(beta) }
	return errors.Join(
		t.with(signedLattice(13, 0.3), rules[0], beta, check),
		t.with(signedLattice(12, 1), rules[0], beta, func(b *harness) error { return b.tallyDraws(beta) }),
		t.tuned(capability.Tuning{WorkBudget: 1}).with(general, rules[0], beta, check),
		t.tuned(capability.Tuning{SharedBytes: 1}).with(signedLattice(13, 1), rules[1], beta, check))
}

// compareDraws gives every replica one start and one key. Replica r makes r sweeps, so it ends where the later ones pass.
func (b *harness) compareDraws(beta float64) error {
	const replicas = 8
	device, ok := b.backend.(capability.Sequencer)
	if !ok {
		return nil
	}
	if err := b.fill(replicas, always(b.anyState())); err != nil {
		return err
	}
	var turn capability.Turn
	key, words := b.src.Uint64(), b.form.Words()
	for r := range replicas {
		turn.Tasks = append(turn.Tasks, rf.Task{Replica: r, Tally: r, Key: key, Sweeps: true, Legs: []rf.Leg{b.sweeps(beta, r)}, State: make([]uint64, words)})
		if every := 1 + r%3; r > 2 {
			count := (r - 1) / every
			turn.Draws = append(turn.Draws, capability.Draws{Task: r, Every: int64(every), States: make([]uint64, count*words), Energies: make([]float64, count)})
		}
	}
	if err := device.RunSequence([]capability.Turn{turn}); err != nil {
		return err
	}
	for _, d := range turn.Draws {
		for k, energy := range d.Energies {
			sweeps := (k + 1) * int(d.Every)
			if want := turn.Tasks[sweeps]; energy != want.Outcome.Energy || !slices.Equal(d.States[k*words:][:words], want.State) {
				return fmt.Errorf("draw %d of task %d is not the state after %d sweeps", k, d.Task, sweeps)
			}
		}
	}
	return nil
}

// tallyDraws draws after every sweep, and so knows a tally of more sweeps than a byte counts.
func (b *harness) tallyDraws(beta float64) error {
	const sweeps = 600
	device, ok := b.backend.(capability.Sequencer)
	if !ok {
		return nil
	}
	if err := b.fill(1, b.anyState); err != nil {
		return err
	}
	n, words := b.form.N, b.form.Words()
	task, states := inSweeps(b.task(0, b.sweeps(beta, sweeps))), make([]uint64, sweeps*words)
	task.State, task.Probes = states[(sweeps-1)*words:], nil
	passed := capability.Draws{Every: 1, States: states[:(sweeps-1)*words], Energies: make([]float64, sweeps-1)}
	if err := device.RunSequence([]capability.Turn{{Tasks: []rf.Task{task}, Draws: []capability.Draws{passed}}}); err != nil {
		return err
	}
	for state := range slices.Chunk(states, words) {
		for i := range n {
			b.tallies[0].least[i] += int64(n) * int64(problem.Bit(state, i))
		}
	}
	_, err := b.collect(0)
	return err
}

package conformance

import (
	"fmt"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// swaps checks that a sequence reports each turn's violations, and weighs them in its swaps.
func (t *rowTrial) swaps() error {
	// No small sum of energies and violations meets the bound.
	const count, energyWeight, violationWeight, bound = 12, 0.5, 3, 1e-3
	device, ok := t.Backend.(capability.Sequencer)
	if !ok {
		return nil
	}
	for r := range 2 {
		if err := t.Store(r, rf.Snapshot{State: t.states[:1]}); err != nil {
			return err
		}
	}
	turns := make([]capability.Turn, count)
	for k := range turns {
		turns[k] = capability.Turn{
			Tasks:      []rf.Task{t.taskFor(0, rf.NoTally, t.src.Uint64()), t.taskFor(1, rf.NoTally, t.src.Uint64())},
			Swaps:      []capability.Swap{{Cold: 1, EnergyWeight: energyWeight, ViolationWeight: violationWeight, RejectBelow: bound, AcceptAbove: bound}},
			Violations: make([]float64, 2),
		}
	}
	if err := device.RunSequence(turns); err != nil {
		return err
	}
	hot := 0
	for k, turn := range turns {
		if turn.Tasks[0].Outcome.Steps == capability.NotRun { // after a task that needed a second launch
			break
		}
		if turn.Tasks[0].Replica != hot {
			return fmt.Errorf("turn %d follows a swap by another rule", k)
		}
		for j, task := range turn.Tasks {
			_, violation := t.form.Structure.Cost(task.State)
			if err := near("a turn's violation", turn.Violations[j], float64(violation)/problem.ViolationUnit, 0); err != nil {
				return err
			}
		}
		if energyWeight*(turn.Tasks[1].Outcome.Energy-turn.Tasks[0].Outcome.Energy)+violationWeight*(turn.Violations[1]-turn.Violations[0]) > bound {
			hot = 1 - hot
		}
	}
	return nil
}

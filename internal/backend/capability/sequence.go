package capability

import (
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// Device is all that one or several GPUs offer. The last two methods are as in Penalized.
type Device interface {
	rf.Backend
	Placed
	Sequencer
	Gatherer
	SetPath(problem.Path)
	Violation(replica int) float64
}

// Sequencer is a back end that runs several batches, and the swaps between them, without the host.
//
// Its replicas lie in chains: as many runs of consecutive numbers as there are tallies.
type Sequencer interface {
	// RunSequence does what a call of Run for each turn would. It may leave out a chain's turns from
	// any but the first on, and does so after a task that MaxJumps ended, or a swap that is undecided.
	//
	// Tasks and swaps name each replica as it was before any swap. A task that ran is left with the number of
	// its replica, and any other with NotRun steps. Only a sequence of one turn may have probes.
	RunSequence(turns []Turn) error
}

// NotRun is the Outcome.Steps of a task that a Sequencer left out.
const NotRun = -1

// Turn is a batch, and the swaps that follow it. No two of those share a replica.
type Turn struct {
	Excursions []Excursions // before the batch
	Tasks      []rf.Task
	Draws      []Draws
	Swaps      []Swap
	// Violations, unless it is empty, receives that of each task's final state, as in Penalized.
	Violations []float64
}

// Draws receives the states and energies that a task passes through: one after every so many sweeps, short
// of its last. The task must be one leg of sweeps of a sparse quadratic form, without probes.
type Draws struct {
	Task     int // its place in the turn
	Every    int64
	States   []uint64 // end to end
	Energies []float64
}

// Excursions is some tries of move.Excursion on one replica of a quadratic form.
type Excursions struct {
	Replica          int
	Key              uint64
	Beta             float64
	Tries, MostJumps int
	LogDeep          float64 // a state is a deep minimum if its log escape probability is below this

	// Moved tries changed the state. Flips includes those back to a start, or is NotRun.
	Moved, Flips int64
}

// Swap exchanges the names of two replicas of one chain if the weighted energy and violation of Cold, less
// those of Hot, are above AcceptAbove. From RejectBelow to AcceptAbove it is undecided.
type Swap struct {
	Hot, Cold                     int
	EnergyWeight, ViolationWeight float64
	RejectBelow, AcceptAbove      float64
}

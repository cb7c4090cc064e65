package rf

import "github.com/gpusample/gpusample/mh"

// Backend runs legs on the replicas of one quadratic model. Packages cpu and
// cuda implement it. The host decides subsets, temperatures, swaps and draws.
//
// A state is packed: variable i is bit i%64 of word i/64, set for 1 or +1, and
// the spare bits are zero. Energies leave out the model's offset.
//
// What a task does depends on the task and on its replica's [Snapshot] alone:
// not on the replica's number, the rest of the batch, or the thread.
type Backend interface {
	// Info describes the back end.
	Info() Info
	// Cost estimates the nanoseconds that one task adds to a batch, from fixed
	// constants and never from a clock.
	Cost(Workload) float64
	// Resize discards all replicas and tallies and makes room for new ones.
	// Tallies start at zero. A replica must be stored before it is used.
	Resize(replicas, tallies int) error
	// Store sets a replica, copying from the snapshot.
	Store(replica int, s Snapshot) error
	// Fetch returns a copy of a replica, and leaves its future unchanged.
	Fetch(replica int) (Snapshot, error)
	// Run does the tasks and sets the Outcome of each. No two tasks of a batch
	// share a replica or a tally. After an error the replicas are undefined.
	Run(batch []Task) error
	// Collect adds to ones, for each variable, the steps that it spent at 1 in
	// the tasks that named this tally. It then clears the tally.
	Collect(tally int, ones []int64) error
	// Close frees what the back end holds.
	Close() error
}

// Config is what a back end must know when it loads a model.
type Config struct {
	Rule mh.Rule
	// MaxBeta decides the storage precision. Colder legs run too, but the bound
	// on rounding does not hold for them.
	MaxBeta float64
}

// Info describes a back end that has loaded a model.
type Info struct {
	Name    string // "cpu" or "cuda"
	Device  string // the SIMD path or the GPU, for people to read
	Storage string // the types of the couplings and fields, for people to read
	// Concurrent says that goroutines gain by calling Run at the same time, on
	// different replicas and tallies. Such calls are safe on every back end.
	Concurrent bool
	// Width is the number of similar tasks that one call of Run needs for full speed.
	Width int
	// ReplicaBytes and TallyBytes are what Resize needs for each, out of FreeBytes.
	ReplicaBytes, TallyBytes, FreeBytes int64
}

// Workload is the shape of a task, for [Backend.Cost].
type Workload struct {
	Sweeps             bool
	SubsetSize         int // 0 for all variables
	Legs, Steps, Jumps float64
	Together           int // tasks of this shape in the batch
}

// Snapshot is all that a back end knows of a replica.
type Snapshot struct {
	State []uint64
	// Best is the state of lowest energy seen. Nil stores State.
	Best []uint64
	// Cache holds what cannot be computed again to the last bit, such as fields
	// that have drifted. It may be nil, and a back end ignores one that it did
	// not write.
	Cache []byte
}

// Leg is a stretch of one chain: one β, one subset and one budget.
// At most one of Steps and Jumps is positive.
type Leg struct {
	Beta float64
	// Subset lists the distinct variables that may flip. Nil means all.
	Subset []int32
	// Steps is a budget in steps of the original chain, each of which proposes
	// a variable of the subset at random. With L steps left and a holding time
	// of M, the replica holds M and jumps if M ≤ L, and otherwise holds L and stays.
	Steps int64
	// Jumps is a budget in jumps, made however small the escape probability is.
	// No holding times are drawn: each jump counts as one step.
	Jumps int64
}

// NoTally is the Tally of a task whose time is not counted.
const NoTally = -1

// MaxSteps bounds the steps of a task, and those that a tally holds.
const MaxSteps = 1 << 62

// Task is the legs that one replica runs, in order, in one batch.
type Task struct {
	Replica int
	Tally   int    // where to count each variable's time at 1, or NoTally
	Key     uint64 // fixes every random number of the task
	Legs    []Leg

	// Sweeps runs the legs as Metropolis sweeps, in an order that is fixed for
	// the model. Each leg then has no subset, and its Steps are whole sweeps.
	// The state after a sweep stands for all its steps, and is the only one
	// considered for the best. With x = βΔ, the Metropolis rule accepts with
	// probability min(1, e^(−x), ¾·e^(−x/2)), since a fixed order is not ergodic
	// if ties always flip.
	Sweeps bool
	// MaxJumps, if positive, ends a task of jumps right after that many.
	MaxJumps int64

	// State, if not nil, receives the final state.
	State []uint64
	// Records receives the first jumps of a task of jumps, as many as it holds.
	Records []Jump
	// Probes lists up to two values of β for Outcome.LogEscape.
	Probes []float64

	Outcome Outcome
}

// Outcome is what a task did.
type Outcome struct {
	Steps, Flips int64
	Energy       float64 // of the final state
	BestEnergy   float64 // of the replica's best state
	// EnergySum is that of the state held, over all steps. On a large dense model, the terms before the last
	// of a task of sweeps may round more than Energy does, by errors whose mean is zero in equilibrium.
	EnergySum float64
	// EnergySumRest is what rounding has left out of EnergySum. A back end may leave it zero.
	EnergySumRest float64
	// LogEscape is the log of the final state's escape probability, over all
	// variables, at each β of Task.Probes. It is finite however cold that is.
	LogEscape [2]float64
}

// Jump records one jump, and the state that it left.
type Jump struct {
	Variable  int32   // the variable flipped
	Hold      int64   // the steps of this leg spent in the state left
	LogEscape float64 // log α of the state left, over the leg's subset
}

package move

import (
	"math"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// Nanoseconds of the host's own bookkeeping.
const (
	hostTask = 40
	hostLeg  = 12
)

// Costs prices methods on one back end. No choice reads a clock: all come from here.
type Costs struct {
	Form     *problem.Form
	Backend  rf.Backend
	Subsets  Subsets
	Together int // replicas in a batch
}

// Of returns the nanoseconds of one task of that many sweeps.
func (c Costs) Of(method Method, sweeps, acceptance float64) float64 {
	traits := method.Traits()
	w := rf.Workload{Sweeps: traits.Sweeps, Legs: 1, Steps: sweeps * float64(c.Form.N), Together: c.Together}
	w.Jumps = acceptance * w.Steps
	if traits.Subsets {
		w.SubsetSize, w.Legs = c.Subsets.Size, 1+w.Steps/float64(c.Subsets.Steps)
	}
	return c.Backend.Cost(w) + hostTask + hostLeg*w.Legs
}

// PerSweep returns what a sweep adds to a long task.
func (c Costs) PerSweep(method Method, acceptance float64) float64 {
	const long = 1 << 20
	return max(c.Of(method, long, acceptance)-c.Of(method, 0, acceptance), 1e-9) / long
}

// Fastest returns the cheapest method for tasks of that many sweeps. All the sweeps of one subset count as
// one, since the rest of the state has not moved: on dense models they were measured to be worth about that.
func (c Costs) Fastest(sweeps, acceptance float64) (best Method) {
	price := func(method Method) float64 {
		cost := c.Of(method, sweeps, acceptance)
		if method.Traits().Subsets {
			cost *= max(1, float64(c.Subsets.Steps)/float64(c.Subsets.Size))
		}
		return cost
	}
	for _, method := range All[Method]() {
		if best == nil || price(method) < price(best) {
			best = method
		}
	}
	return best
}

// LegSweeps returns a power of two, up to most, that makes a leg cost twice its
// overhead, and at least that many nanoseconds.
func (c Costs) LegSweeps(method Method, acceptance, nanoseconds float64, most int64) int64 {
	sweeps := max(2*c.Of(method, 0, acceptance), nanoseconds) / c.PerSweep(method, acceptance)
	return 1 << max(0, min(int(math.Round(math.Log2(sweeps))), math.Ilogb(float64(max(most, 1)))))
}

// Limits bound a task, so that a run stops promptly and its legs take little memory.
type Limits struct {
	SweepSteps, Jumps int64
	Legs              int
}

const (
	// Nanoseconds of a task on one core, and of a whole batch on a device.
	coreTaskTime, deviceBatchTime = 4e6, 1e8
	// A task lasts at least this many times its overhead.
	leastTaskOverheads = 10
	// Caps for where the cost model is far out.
	mostTaskSteps, mostTaskJumps = 1 << 24, 1 << 20
	// Caps on the memory of a task's subsets.
	mostTaskLegs, mostSubsetEntries = 256, 1 << 15
)

func (c Costs) limits() Limits {
	width, n := c.Backend.Info().Width, float64(max(c.Form.N, 1))
	c.Together = width
	nanoseconds := coreTaskTime
	if capability.PlacementOf(c.Backend).Cores == 0 {
		nanoseconds = deviceBatchTime / float64(max(width, 1))
	}
	sweeps := func(method Method, acceptance float64) float64 {
		return max(nanoseconds, leastTaskOverheads*c.Of(method, 0, 0)) / c.PerSweep(method, acceptance)
	}
	return Limits{
		SweepSteps: int64(max(1, min(sweeps(Metropolis, 0.5), mostTaskSteps/n))) * int64(c.Form.N),
		Jumps:      int64(max(1, min(sweeps(RejectionFree, 1)*n, mostTaskJumps))),
		Legs:       max(1, min(mostTaskLegs, mostSubsetEntries/c.Subsets.Size)),
	}
}

// SweepCost returns the nanoseconds of a sweep of each of that many replicas, before
// anything is known of the model's acceptance. A nil method is the fastest.
func SweepCost(form *problem.Form, backend rf.Backend, method Method, replicas int) float64 {
	const typicalAcceptance, typicalLeg = 0.2, 4
	c := Costs{form, backend, Subsets{}.WithDefaults(form.N), replicas}
	if method == nil {
		method = c.Fastest(typicalLeg, typicalAcceptance)
	}
	return c.Of(method, typicalLeg, typicalAcceptance) / typicalLeg * float64(replicas)
}

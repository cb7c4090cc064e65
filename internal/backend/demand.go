package backend

import (
	"cmp"
	"math"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// Demand is what the choice needs to know of a run.
type Demand struct {
	Config rf.Config
	Path   problem.Path
	// Replicas returns how many a back end would be given.
	Replicas func(rf.Backend) int
	// SweepCost returns the nanoseconds of a sweep of each of that many replicas.
	SweepCost func(backend rf.Backend, replicas int) float64
	// HostCost is the nanoseconds that each replica adds to a verdict, however long it runs.
	HostCost float64

	Sweeps  int64   // of each replica; 0 if not known
	Seconds float64 // the time limit; 0 if none
	// UntilDone says that the run has no budget, and ends when it has its answer.
	UntilDone bool
	// OnHost says that nearly all the work is the host's, so that no GPU is worth choosing.
	OnHost bool
	// NeedsUpdates, if not nil, finds on the CPU whether single flips are not enough. Beside
	// a GPU, most other moves wait for a copy to the host and back.
	NeedsUpdates func(host rf.Backend) (bool, error)
}

// With the CPU's number of chains, an answer is assumed to need typicalSweeps. More chains
// shorten all but the mixingSweeps, which each must make for itself.
const typicalSweeps, mixingSweeps = 10_000, 2_500

// A run that ends when it has its answer judges each of its rounds, which double: about this many in those sweeps.
const typicalVerdicts = 3

// plan is the replicas that a back end would run, and the seconds of a sweep of them all.
type plan struct{ replicas, seconds float64 }

func (d *Demand) planOn(backend rf.Backend) plan { return d.planFor(backend, d.Replicas(backend)) }

func (d *Demand) planFor(backend rf.Backend, replicas int) plan {
	// All the cores count, since the threads asked for must not change the result.
	units := capability.PlacementOf(backend).Units()
	return plan{float64(replicas), d.SweepCost(backend, (replicas+units-1)/units) / 1e9}
}

// timeToAnswer is in seconds, for a plan beside one with the usual number of replicas. It ignores any time limit.
func (d *Demand) timeToAnswer(p, usual plan) float64 {
	sweeps := cmp.Or(float64(d.Sweeps), mixingSweeps+(typicalSweeps-mixingSweeps)*usual.replicas/p.replicas)
	onHost := p.replicas * d.HostCost / 1e9
	if d.UntilDone {
		onHost *= typicalVerdicts
	}
	return sweeps*p.seconds + onHost
}

func (d *Demand) takesAllTheTime() bool { return d.Sweeps == 0 && !d.UntilDone }

// duration estimates the seconds of the whole run.
func (d *Demand) duration(p, usual plan) float64 {
	if d.takesAllTheTime() {
		return d.Seconds
	}
	return min(d.timeToAnswer(p, usual), cmp.Or(d.Seconds, math.Inf(1)))
}

// prefers reports whether a plan has its answer sooner than the usual one. A run that takes all its
// time prefers more sweeps in all, once there is time for an answer.
func (d *Demand) prefers(p, usual plan) bool {
	if d.takesAllTheTime() && d.timeToAnswer(p, usual) < d.Seconds {
		return p.replicas/p.seconds > usual.replicas/usual.seconds
	}
	return d.timeToAnswer(p, usual) < d.timeToAnswer(usual, usual)
}

// BestMultiple returns how many times the usual replicas a device should run, from 1 to most.
// Under a budget of sweeps, more replicas only add precision, so it takes those that cost little time.
func (d *Demand) BestMultiple(device rf.Backend, replicas, most int) int {
	const littleTime = 1.25
	usual := d.planFor(device, replicas)
	best, bestPlan := 1, usual
	for multiple := 1; multiple < most; {
		multiple = min(2*multiple, most)
		p := d.planFor(device, multiple*replicas)
		time := d.timeToAnswer(p, usual)
		if d.Sweeps > 0 && time <= littleTime*d.timeToAnswer(usual, usual) ||
			d.takesAllTheTime() && time < d.Seconds || time < d.timeToAnswer(bestPlan, usual) {
			best, bestPlan = multiple, p
		}
	}
	return best
}

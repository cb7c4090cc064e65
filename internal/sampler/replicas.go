package sampler

import (
	"math"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/mcmc/ladder"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/rf"
)

// controls returns how many control chains this process runs. They belong to the first shard.
func (r *Run) controls() int {
	s := &r.Spec
	if s.FirstChain > 0 || !s.InitOptimize && s.Starts == nil || s.Ladder != nil && r.firstLadder()[0] == 0 {
		return 0
	}
	return leastChains(r.form.N)
}

// setReplicas replaces the chain's replicas with one for each state.
func (c *Chain) setReplicas(states [][]uint64) {
	c.Swapper, c.Legs = ladder.NewSwapper(len(states)), make([]Leg, len(states))
	c.Work = make([]estimate.Work, len(states))
	c.Replicas, c.Lowest = make([]rf.Snapshot, len(states)), make([]float64, len(states))
	for k, state := range states {
		c.Replicas[k].State, c.Lowest[k] = state, math.MaxFloat64
	}
}

// setRungs changes the ladder. If its length changes, each new rung takes the
// state of the nearest old one on its cold side.
func (r *Run) setRungs(rungs []Rung) error {
	old := r.Rungs
	if len(rungs) == len(old) {
		r.Rungs = rungs
		return nil
	}
	if err := r.fetchReplicas(); err != nil {
		return err
	}
	for _, c := range r.Chains {
		states, from := make([][]uint64, len(rungs)), 0
		for k, rung := range rungs {
			for old[from].Beta < rung.Beta {
				from++
			}
			states[k] = c.Replicas[c.Swapper.Replica[from]].State
		}
		c.Best = c.best()
		c.setReplicas(states)
	}
	r.Rungs = rungs
	return r.storeReplicas()
}

// storeReplicas moves the chains' replicas to the back end.
func (r *Run) storeReplicas() error {
	if r.onDevice && r.Spec.Path.Slope > 0 {
		r.violations = make([]float64, len(r.Chains)*len(r.Rungs))
	}
	if err := r.backend.Resize(len(r.Chains)*len(r.Rungs), len(r.Chains)); err != nil {
		return err
	}
	for slot, c := range r.Chains {
		for k, replica := range c.Replicas {
			if err := r.backend.Store(r.replica(slot, k), replica); err != nil {
				return err
			}
		}
		c.Replicas = nil
	}
	return nil
}

// fetchReplicas copies the replicas into the chains.
func (r *Run) fetchReplicas() (err error) {
	if err := capability.Gather(r.backend, capability.Numbers(len(r.Chains)*len(r.Rungs)), nil); err != nil {
		return err
	}
	for slot, c := range r.Chains {
		c.Replicas = make([]rf.Snapshot, len(r.Rungs))
		for k := range c.Replicas {
			if c.Replicas[k], err = r.backend.Fetch(r.replica(slot, k)); err != nil {
				return err
			}
		}
	}
	return nil
}

// collectTally brings a chain's open batch up to date. Tallies are whole
// numbers, so when that happens changes nothing.
func (r *Run) collectTally(slot int) error {
	if batches := &r.Chains[slot].Batches; len(batches.List) > 0 {
		return r.backend.Collect(slot, batches.Open().Ones)
	}
	return nil
}

func (r *Run) collectTallies() error {
	if err := capability.Gather(r.backend, nil, capability.Numbers(len(r.Chains))); err != nil {
		return err
	}
	for slot := range r.Chains {
		if err := r.collectTally(slot); err != nil {
			return err
		}
	}
	return nil
}

// hasRandomStarts reports whether chains that agree cannot just have shared a start.
func (r *Run) hasRandomStarts() bool {
	return !r.SharedStarts && (!r.Spec.InitOptimize && r.Spec.Starts == nil || len(r.Chains) > r.Spec.OwnChains)
}

// dismissControls drops the control chains once a ladder reaches β = 0, where every start is
// forgotten. They stay if the verdict may do without round trips.
func (r *Run) dismissControls() error {
	if r.Rungs[0].Beta > 0 || r.selfMixing() || len(r.Chains) == r.Spec.OwnChains {
		return nil
	}
	r.Chains = r.Chains[:r.Spec.OwnChains]
	if err := r.fetchReplicas(); err != nil {
		return err
	}
	return r.storeReplicas()
}

// replica returns the back end's number for replica k of a chain.
func (r *Run) replica(slot, k int) int { return slot*len(r.Rungs) + k }

func (r *Run) place(slot, rung int) move.Place {
	return move.Place{Index: r.replica(slot, r.Chains[slot].Swapper.Replica[rung]), Beta: r.Rungs[rung].Beta}
}

// The children of a chain's key.
const (
	moveStream = iota
	annealStream
	subsetStreams  // one for each rung
	trialStream    = math.MaxUint32
	feasibleStream = trialStream - 1
)

func (r *Run) chainKey(number int) uint64 { return stream.Derive(r.Spec.Seed, uint64(number)) }

// Package tune chooses the updates of each rung by short trials on copies of its replicas.
// A trial is judged by how fast states are forgotten for its modelled cost. Acceptance would
// be a poor judge, since a move may be accepted and change nothing that matters.
package tune

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/parallel"
	"github.com/gpusample/gpusample/rf"
)

const (
	// Chains is how many a trial runs, and snapshots how many states it takes of each.
	Chains, snapshots = 8, 12
	// longLag is the least distance, in snapshots, at which a state should have been forgotten.
	longLag = 4
)

// Rung is a temperature, and the single flips that it makes in a leg.
type Rung struct {
	Beta   float64
	Method move.Method
	Sweeps int64
	Cost   float64    // of the leg
	Uses   []move.Use // what earlier trials chose
	// Failed says that a round of sampling with them has not settled, so the rung is slower than a trial may show.
	Failed bool
}

// Trials takes over a back end's replicas.
type Trials struct {
	model   *move.Model
	pool    *backend.Pool
	workers []*move.Worker
	rungs   []Rung
	unit    float64 // the cost of an ordinary leg, in which trials are measured
	chains  [Chains]chain
	running []trial
}

type chain struct {
	random stream.Source
	taken  int
	states [][]uint64      // by trial, the snapshots end to end
	counts [][]move.Counts // by trial and use
	_      [64]byte
}

// trial is some updates and a leg on one rung, before each snapshot.
type trial struct {
	rung     int
	uses     []move.Use
	legCost  float64
	interval float64 // the cost that is planned for both, if it matters
	mixture  move.Mixture
}

// New loads the states, which are by chain and then by rung. Chains that are missing start
// at random. An ordinary leg costs unit.
func New(model *move.Model, threads int, rungs []Rung, unit float64, states [][][]uint64, key uint64) (*Trials, error) {
	// Where a state takes long to reach, as on a GPU, so must a trial.
	const leastUnitsPerEdit = 4
	t := &Trials{model: model, pool: backend.NewPool(model.Backend, threads, Chains), rungs: rungs, unit: max(unit, model.EditCost(0)/leastUnitsPerEdit)}
	t.workers = model.NewWorkers(t.pool.Workers())
	err := model.Backend.Resize(Chains*len(rungs), 0)
	for c := range t.chains {
		t.chains[c].random = stream.New(stream.Derive(key, uint64(c)))
		for k := 0; k < len(rungs) && err == nil; k++ {
			var state []uint64
			if c < len(states) {
				state = states[c][k]
			} else {
				state = model.Form.RandomState(&t.chains[c].random)
			}
			err = model.Backend.Store(t.place(c, k).Index, rf.Snapshot{State: state})
		}
	}
	return t, err
}

func (t *Trials) place(chain, rung int) move.Place {
	if rung < 0 {
		return move.NoPlace
	}
	return move.Place{Index: chain*len(t.rungs) + rung, Beta: t.rungs[rung].Beta}
}

// save returns the states of the trials' rungs and of their neighbors, by replica.
func (t *Trials) save(trials []trial) (map[int]rf.Snapshot, error) {
	saved := map[int]rf.Snapshot{}
	for _, each := range trials {
		for c := range Chains {
			for rung := max(each.rung-1, 0); rung <= each.rung; rung++ {
				replica := t.place(c, rung).Index
				snapshot, err := t.model.Backend.Fetch(replica)
				if err != nil {
					return nil, err
				}
				saved[replica] = snapshot
			}
		}
	}
	return saved, nil
}

func (t *Trials) restore(saved map[int]rf.Snapshot) error {
	for replica, snapshot := range saved {
		if err := t.model.Backend.Store(replica, snapshot); err != nil {
			return err
		}
	}
	return nil
}

// run makes trials side by side, each on a rung of its own.
func (t *Trials) run(ctx context.Context, trials []trial) ([]outcome, error) {
	t.running = trials
	for k := range trials {
		trials[k].mixture, _ = t.model.Mixture(trials[k].uses)
	}
	for c := range t.chains {
		ch := &t.chains[c]
		ch.taken, ch.states, ch.counts = 0, nil, nil
		for _, each := range trials {
			ch.states = append(ch.states, make([]uint64, snapshots*t.model.Form.Words()))
			ch.counts = append(ch.counts, make([]move.Counts, len(each.uses)))
		}
	}
	finished, err := t.pool.Run(ctx, t, Chains, time.Time{}, func() {})
	if err != nil || !finished {
		return nil, cmp.Or(err, ctx.Err())
	}
	outcomes := make([]outcome, len(trials))
	parallel.Each(t.pool.Workers(), len(trials), func(k int) { outcomes[k] = t.judge(k) })
	return outcomes, nil
}

// Plan implements backend.Job.
func (t *Trials) Plan(b *backend.Batch, c int) error {
	const mostSteps = 1 << 50
	ch, w, n := &t.chains[c], t.workers[b.Worker], int64(t.model.Form.N)
	if c == 0 && ch.taken < snapshots {
		if err := t.gather(); err != nil {
			return err
		}
	}
	for k := 0; k < len(t.running) && ch.taken < snapshots; k++ {
		each := &t.running[k]
		rung, place := &t.rungs[each.rung], t.place(c, each.rung)
		if err := w.Apply(&each.mixture, place, t.place(c, each.rung-1), &ch.random, ch.counts[k]); err != nil {
			return err
		}
		steps := n * int64(max(1, min(math.Round(float64(rung.Sweeps)*each.legCost/rung.Cost), float64(mostSteps/n))))
		task := b.Add(place.Index, ch.random.Uint64())
		rung.Method.Sample(w, b, task, move.Leg{Beta: rung.Beta, Steps: steps, Key: task.Key, Clock: int64(ch.taken) * steps})
		if task.MaxJumps > 0 {
			// The leg's cost rests on a guess at its acceptance.
			task.MaxJumps = min(task.MaxJumps, 1+int64(2*each.legCost/t.model.JumpCost())+int64(task.Key&1))
		}
		task.State = t.snapshot(c, k, ch.taken)
	}
	return nil
}

// gather brings from a device, in one copy, the replicas that the host is about to update.
func (t *Trials) gather() error {
	var replicas []int
	for k := range t.running {
		for c := 0; c < Chains && t.running[k].mixture.HostRate() > 0; c++ {
			replicas = append(replicas, t.place(c, t.running[k].rung).Index)
		}
	}
	return capability.Gather(t.model.Backend, replicas, nil)
}

// Absorb implements backend.Job.
func (t *Trials) Absorb(_ *backend.Batch, c int, _ []rf.Task) error {
	t.chains[c].taken++
	return nil
}

func (t *Trials) snapshot(chain, trial, k int) []uint64 {
	words := t.model.Form.Words()
	return t.chains[chain].states[trial][k*words:][:words]
}

package gpu

import (
	"errors"
	"fmt"
	"math"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/rf"
)

// batch is the turns of one sequence as the kernels read them. Its memory is reused.
type batch struct {
	turns   []turn
	tasks   []deviceTask
	origins []origin // of each task
	swaps   []deviceSwap
	legs    []deviceLeg
	betas   []float64 // of each leg
	lists   []int32
	extent  extent

	finalStates, records, draws int
	probed                      bool // some task has probes

	// Tasks often share their legs, and legs their subsets: each is checked and uploaded once.
	firstLegOf map[legsKey]uint32
	subsetOf   map[subsetKey]legSubset

	// These hold the last turn, counted from 1, in which each had a task or a swap.
	replicaTaken, tallyTaken, swapTaken []int32
	trimmed                             []rf.Leg
}

type legsKey struct {
	first  *rf.Leg
	count  int
	sweeps bool
}

type subsetKey struct {
	first *int32
	size  int
}

func cleared(marks []int32, count int) []int32 { return append(marks[:0], make([]int32, count)...) }

// take marks an entry for the present turn, and reports whether it was free.
func (batch *batch) take(marks []int32, index int) bool {
	last := marks[index]
	marks[index] = int32(len(batch.turns))
	return last != marks[index]
}

// encode checks every task before any runs.
func (b *backend) encode(turns []capability.Turn) error {
	old, replicas := &b.batch, len(b.replicaStatus)
	b.batch = batch{
		turns: old.turns[:0], tasks: old.tasks[:0], origins: old.origins[:0], swaps: old.swaps[:0],
		legs: old.legs[:0], betas: old.betas[:0], lists: old.lists[:0], trimmed: old.trimmed,
		firstLegOf: make(map[legsKey]uint32, len(old.firstLegOf)), subsetOf: make(map[subsetKey]legSubset, len(old.subsetOf)),
		replicaTaken: cleared(old.replicaTaken, replicas), swapTaken: cleared(old.swapTaken, replicas),
		tallyTaken: cleared(old.tallyTaken, len(b.tallyStatus)),
	}
	for _, s := range turns {
		if err := b.encodeTurn(s); err != nil {
			return err
		}
	}
	if b.batch.probed && len(b.batch.turns) > 1 {
		return errors.New("a sequence of several turns cannot have probes")
	}
	if max(len(b.batch.legs), len(b.batch.lists), b.batch.records, b.batch.draws) > math.MaxInt32 {
		return fmt.Errorf("%w: a batch holds at most 2³¹ legs, listed variables, records or draws", memory.ErrTooLarge)
	}
	return nil
}

func (b *backend) encodeTask(t *rf.Task) error {
	batch := &b.batch
	key := legsKey{count: len(t.Legs), sweeps: t.Sweeps}
	if len(t.Legs) > 0 {
		key.first = &t.Legs[0]
	}
	// Validate sees only what is new to this batch.
	unchecked := *t
	unchecked.Legs = nil
	firstLeg, known := batch.firstLegOf[key]
	if !known {
		firstLeg = uint32(len(batch.legs))
		if len(t.Legs) > 1 { // one leg costs less to send than to look up
			batch.firstLegOf[key] = firstLeg
		}
		if err := b.encodeLegs(t); err != nil {
			return err
		}
		unchecked.Legs = batch.trimmed
	}
	if err := unchecked.Validate(b.model.form.N, len(b.replicaStatus), len(b.tallyStatus)); err != nil {
		return err
	}
	if err := b.claim(t); err != nil {
		return err
	}

	d := deviceTask{
		nextLeg: firstLeg, endLeg: firstLeg + uint32(len(t.Legs)), journalled: none,
		key: t.Key, maxJumps: t.MaxJumps, replica: uint32(t.Replica), tally: none, finalState: none,
		firstRecord: uint32(batch.records), records: uint32(len(t.Records)), probes: uint32(len(t.Probes)),
	}
	if t.Tally != rf.NoTally {
		d.tally = uint32(t.Tally)
	}
	if t.State != nil {
		d.finalState = uint32(batch.finalStates)
		batch.finalStates++
	}
	for p, beta := range t.Probes {
		d.probeRate[p], batch.probed = b.model.rate(beta), true
	}
	batch.records += len(t.Records)
	batch.tasks = append(batch.tasks, d)
	return nil
}

// claim keeps two blocks from working on the same memory.
func (b *backend) claim(t *rf.Task) error {
	switch {
	case b.model.hasRows() && len(t.Probes)+len(t.Records) > 0:
		return errors.New("a model with rows cannot be probed, or have its jumps recorded")
	case !b.replicaStatus[t.Replica].stored:
		return fmt.Errorf("replica %d has not been stored", t.Replica)
	case !b.batch.take(b.batch.replicaTaken, t.Replica):
		return fmt.Errorf("replica %d is in another task of the batch", t.Replica)
	case t.Tally != rf.NoTally && !b.batch.take(b.batch.tallyTaken, t.Tally):
		return fmt.Errorf("tally %d is in another task of the batch", t.Tally)
	}
	return nil
}

// encodeLegs also copies the legs to batch.trimmed, with each subset that it has
// met before cut to one variable.
func (b *backend) encodeLegs(t *rf.Task) error {
	batch, n := &b.batch, b.model.form.N
	batch.trimmed = append(batch.trimmed[:0], t.Legs...)
	for k := range batch.trimmed {
		leg := &batch.trimmed[k]
		d := deviceLeg{
			rate: b.model.rate(leg.Beta), budget: leg.Steps + leg.Jumps, countsJumps: uint32(flag(leg.Jumps > 0)),
			legSubset: legSubset{kind: wholeSubset, size: uint32(n)},
		}
		if len(leg.Subset) > 0 {
			key, known := subsetKey{&leg.Subset[0], len(leg.Subset)}, false
			d.legSubset, known = batch.subsetOf[key]
			if known {
				leg.Subset = leg.Subset[:1]
			} else if len(leg.Subset) > n {
				return fmt.Errorf("leg %d: the subset lists %d variables, and the model has %d", k, len(leg.Subset), n)
			} else {
				d.legSubset = batch.encodeSubset(leg.Subset, int32(n))
				batch.subsetOf[key] = d.legSubset
			}
			batch.extent.subset = max(batch.extent.subset, int(d.size))
		}
		if !t.Sweeps {
			batch.extent.slots = max(batch.extent.slots, int(d.size))
		}
		batch.legs, batch.betas = append(batch.legs, d), append(batch.betas, leg.Beta)
	}
	return nil
}

// encodeSubset encodes consecutive variables, which may wrap round, as a range, and others as a list.
func (batch *batch) encodeSubset(variables []int32, n int32) legSubset {
	size, next := uint32(len(variables)), variables[0]
	for _, v := range variables {
		if v != next {
			batch.lists = append(batch.lists, variables...)
			return legSubset{listSubset, size, uint32(len(batch.lists)) - size}
		}
		next++
		if next == n {
			next = 0
		}
	}
	return legSubset{rangeSubset, size, uint32(variables[0])}
}

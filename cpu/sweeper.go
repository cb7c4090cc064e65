package cpu

import (
	"cmp"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/simd"
)

// sweepJob is a task of sweeps under way.
type sweepJob[F simd.Field] struct {
	job[F]
	steps   int64 // of the whole task
	nextLeg int
	legEnd  int64 // the steps done when the present leg ends

	beta  float64 // of the present leg
	delta float64 // the change in energy of the last sweep
	flips int32   // of the last sweep
}

// groupSweeper is a way to sweep a group of replicas together.
type groupSweeper[F simd.Field] interface {
	// loadStates loads the states of a group, and seeds its generators.
	loadStates(group []sweepJob[F])
	// setBetas loads each member's β.
	setBetas(group []sweepJob[F])
	// sweep sweeps the members that are left, and sets their flips.
	sweep(group []sweepJob[F])
}

// runningSweeper is a groupSweeper whose sweep also sets each member's delta, for a running energy.
type runningSweeper[F simd.Field] interface {
	groupSweeper[F]
	// extract brings the state of a member's replica up to date.
	extract(member int, state []uint64)
}

// sweeper runs tasks of sweeps, in groups that advance together.
type sweeper[F simd.Field, R simd.Coupling] struct {
	*layout[F, R]
	kind  runningSweeper[F]
	fixed *fixedSweeps[F, R]
	queue []sweepJob[F]
	// orders has how the last queue of each length was sorted, and spare is room for a sorted one.
	orders map[int][]int32
	spare  []sweepJob[F]
	list   rowList[F]
}

func (s *sweeper[F, R]) enqueue(j job[F]) {
	var steps int64
	for k := range j.task.Legs {
		steps += j.task.Legs[k].Steps
	}
	if steps > 0 {
		s.queue = append(s.queue, sweepJob[F]{job: j, steps: steps, beta: j.task.Legs[0].Beta})
	}
}

// run does the tasks of the queue, and empties it.
func (s *sweeper[F, R]) run() {
	s.sortQueue()
	long := 0
	for long < len(s.queue) && s.inFixedPoint(s.queue[long].steps) {
		long++
	}
	for group := range slices.Chunk(s.queue[:long], simd.MaxWalks) {
		if s.fixed == nil {
			s.fixed = newFixedSweeps(s.layout)
		}
		s.runGroup(s.fixed, group)
	}
	for group := range slices.Chunk(s.queue[long:], s.sweeps.width()) {
		if s.kind == nil {
			s.kind = s.newKind()
		}
		s.runGroup(s.kind, group)
	}
	s.queue = s.queue[:0]
}

func (s *sweeper[F, R]) newKind() runningSweeper[F] {
	switch s.sweeps {
	case inCells:
		return newCellSweeps(s.layout)
	case inLanes:
		return newLaneSweeps(s.layout)
	}
	return newRowSweeps(s.layout)
}

func (s *sweeper[F, R]) runGroup(kind groupSweeper[F], group []sweepJob[F]) {
	kind.loadStates(group)
	for done := int64(0); len(group) > 0; {
		newLeg := false
		for k := range group {
			for j := &group[k]; j.legEnd == done; j.nextLeg++ {
				leg := &j.task.Legs[j.nextLeg]
				j.legEnd, j.beta, newLeg = j.legEnd+leg.Steps, leg.Beta, true
			}
		}
		if newLeg {
			kind.setBetas(group)
		}
		kind.sweep(group)
		done += int64(s.form.N)
		for k := range group {
			s.record(&group[k], k, done)
		}
		for len(group) > 0 && group[len(group)-1].steps == done {
			group = group[:len(group)-1]
		}
	}
}

// record updates the energy, best state, tally and outcome for the sweep that a member has just made.
func (s *sweeper[F, R]) record(j *sweepJob[F], member int, done int64) {
	r, out, n := j.replica, &j.task.Outcome, int64(s.form.N)
	r.flipsSinceRefresh += int64(j.flips)
	var energy float64
	if s.inFixedPoint(j.steps) {
		energy = s.fixed.account(j, member, done == j.steps)
	} else {
		energy = s.account(j, member, done == j.steps)
	}
	r.updateBest()
	if j.tally != nil {
		j.tally.addSweep(r.state)
	}
	out.Steps = done
	out.Flips += int64(j.flips)
	addEnergy(out, energy, n)
}

// account brings a running energy up to date, and the state if it is needed. It returns the energy.
func (s *sweeper[F, R]) account(j *sweepJob[F], member int, last bool) float64 {
	r := j.replica
	r.energy += j.delta
	needsRefresh := s.needsRefresh(r)
	if j.tally != nil || last || needsRefresh || r.energy < r.bestEnergy {
		s.kind.extract(member, r.state)
	}
	if needsRefresh {
		s.refresh(&s.list, r)
		if s.sweeps != byRows {
			r.detachFields()
		}
	}
	return r.energy
}

// mostOrders bounds the memory of a sweeper's old orders.
const mostOrders = 8

// sortQueue puts the longest tasks first, so that a group's members end together or from the
// back, and tasks of equal β side by side, so that they share their tables.
func (s *sweeper[F, R]) sortQueue() {
	compare := func(j, k int32) int {
		a, b := &s.queue[j], &s.queue[k]
		if a.steps != b.steps {
			return cmp.Compare(b.steps, a.steps)
		}
		return cmp.Compare(a.beta, b.beta)
	}
	// A ladder sends the same batches again and again, so an old order of this length usually holds.
	order := s.orders[len(s.queue)]
	if order == nil {
		if len(s.orders) == mostOrders || s.orders == nil {
			s.orders = map[int][]int32{}
		}
		order = make([]int32, len(s.queue))
		for k := range order {
			order[k] = int32(k)
		}
		s.orders[len(order)] = order
	}
	if !slices.IsSortedFunc(order, compare) {
		slices.SortFunc(order, compare)
	}
	s.spare = s.spare[:0]
	for _, k := range order {
		s.spare = append(s.spare, s.queue[k])
	}
	s.queue, s.spare = s.spare, s.queue
}

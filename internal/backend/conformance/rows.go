package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference/stated"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/rf"
)

// OpenRows loads a form that has a Structure on the back end under test.
type OpenRows func(*problem.Form, mh.Rule, problem.Path) (rf.Backend, error)

// RowCase is one named check of a back end for rows.
type RowCase struct {
	Name      string
	Essential bool // as in Case
	Run       func(open OpenRows, effort Effort) error
}

// rowTasks are the kinds of task that keep π, at a position.
var rowTasks = []struct {
	name string
	task func(n int, position float64) rf.Task
}{
	{"sweeps", func(n int, at float64) rf.Task {
		return rf.Task{Sweeps: true, Legs: []rf.Leg{{Beta: at, Steps: 2 * int64(n)}}}
	}},
	{"jumps", func(n int, at float64) rf.Task { return rf.Task{Legs: []rf.Leg{{Beta: at, Steps: 3*int64(n) + 1}}} }},
	{"subsets", func(n int, at float64) (t rf.Task) {
		for first := range int32(2) {
			leg := rf.Leg{Beta: at, Steps: int64(n) + int64(first)}
			for bit := first; int(bit) < n; bit += 2 {
				leg.Subset = append(leg.Subset, bit)
			}
			t.Legs = append(t.Legs, leg)
		}
		return t
	}},
}

// RowCases returns the suite for constraints, products, tables and groups.
func RowCases() (cases []RowCase) {
	for _, model := range stated.Small() {
		form := problem.Unwrap(model.Model)
		for k, kind := range rowTasks {
			add := func(name string, rule mh.Rule, position float64, check func(*rowTrial) error) {
				cases = append(cases, RowCase{model.Name + "/" + kind.name + "/" + name, name == "law" || name == "swaps" || name == "accounts" && kind.name != "subsets", func(open OpenRows, effort Effort) error {
					return catchPanic(func() error { return runRowTrial(open, form, rule, kind.task(form.N, position), effort, check) })
				}})
			}
			add("law", rules[k%2], rowPosition, (*rowTrial).law)
			add("law at the end", rules[(k+1)%2], cmp.Or(form.Path(rowBeta).End, rowBeta), (*rowTrial).law)
			add("reach", mh.Metropolis, 0, (*rowTrial).reach)
			add("accounts", mh.Metropolis, rowPosition, (*rowTrial).accounts)
			if kind.name == "sweeps" {
				add("swaps", mh.Metropolis, rowPosition/8, (*rowTrial).swaps)
			}
		}
	}
	return cases
}

const rowBeta, rowPosition = 1, 0.8

type rowTrial struct {
	rf.Backend
	form          *problem.Form
	task          rf.Task
	varies        bool // each leg takes one step more on the flip of a coin
	effort        int
	src           stream.Source
	states        []uint64
	probabilities []float64
}

func runRowTrial(open OpenRows, form *problem.Form, rule mh.Rule, task rf.Task, effort Effort, check func(*rowTrial) error) error {
	path := form.Path(rowBeta)
	backend, err := open(form, rule, path)
	if err != nil {
		return err
	}
	t := &rowTrial{Backend: backend, form: form, task: task, effort: int(effort), src: stream.New(1)}
	beta, penalty := path.At(task.Legs[0].Beta)
	t.states, t.probabilities = stated.Law(form, beta, penalty)
	if err := t.Resize(2, 1); err != nil {
		return err
	}
	return errors.Join(check(t), t.Close())
}

func (t *rowTrial) taskFor(replica, tally int, key uint64) rf.Task {
	task := t.task
	task.Replica, task.Tally, task.Key, task.State, task.Legs = replica, tally, key, make([]uint64, 1), slices.Clone(task.Legs)
	for k := 0; t.varies && k < len(task.Legs); k++ {
		task.Legs[k].Steps += int64(t.src.IntN(2))
	}
	return task
}

// step runs the task on a replica.
func (t *rowTrial) step(replica, tally int, key uint64) (rf.Task, error) {
	batch := []rf.Task{t.taskFor(replica, tally, key)}
	err := t.Run(batch)
	return batch[0], err
}

// countEnds compares with π where independent runs of that many tasks end.
func (t *rowTrial) countEnds(runs, tasks int, start func() uint64) error {
	counts, batch := make([]int, len(t.states)), make([]rf.Task, runs)
	err := t.Resize(runs, 0)
	for r := 0; r < runs && err == nil; r++ {
		err = t.Store(r, rf.Snapshot{State: []uint64{start()}})
	}
	for k := 0; k < tasks && err == nil; k++ {
		for r := range batch {
			batch[r] = t.taskFor(r, rf.NoTally, t.src.Uint64())
		}
		err = t.Run(batch)
	}
	if err != nil {
		return err
	}
	for _, done := range batch {
		index, held := slices.BinarySearch(t.states, done.State[0])
		if !held {
			return fmt.Errorf("the state %b breaks a group", done.State[0])
		}
		counts[index]++
	}
	return rate.Counts(counts, t.probabilities)
}

func (t *rowTrial) law() error {
	choices := stream.Choices{Source: stream.New(2)}
	return t.countEnds(500*t.effort, 1, func() uint64 { return t.states[choices.Weighted(t.probabilities, 1)] })
}

// reach checks that every state is reached from one, which a sampler that never moved would fail.
func (t *rowTrial) reach() error {
	// At β = 0 every flip is accepted, so a fixed number of steps would fix a parity.
	t.varies = !t.task.Sweeps
	return t.countEnds(30*t.effort, 16, func() uint64 { return t.states[0] })
}

// accounts checks the outcomes against the states, and a restored replica against its original.
func (t *rowTrial) accounts() error {
	if err := t.Store(0, rf.Snapshot{State: t.states[:1]}); err != nil {
		return err
	}
	for range 10 * t.effort {
		before, err := t.Fetch(0)
		key, ones := t.src.Uint64(), make([]int64, t.form.N)
		err = errors.Join(err, t.Store(1, before))
		done, runErr := t.step(0, 0, key)
		again, againErr := t.step(1, rf.NoTally, key)
		after, fetchErr := t.Fetch(0)
		if err := errors.Join(err, runErr, againErr, fetchErr, t.Collect(0, ones)); err != nil {
			return err
		}
		out := done.Outcome
		_, violation := t.form.Structure.Cost(done.State)
		near := func(got, want float64) bool { return math.Abs(got-want) <= 1e-9*(1+math.Abs(want)) }
		switch {
		case out != again.Outcome || !reflect.DeepEqual(done.State, again.State):
			return fmt.Errorf("a restored replica gave %+v, and its original %+v", again.Outcome, out)
		case !near(out.Energy, t.form.Energy(done.State)) || capability.ViolationOf(t.Backend, 0)*problem.ViolationUnit != float64(violation):
			return fmt.Errorf("the state %b has the wrong energy or violation", done.State)
		case !near(out.BestEnergy, t.form.RankOf(after.Best)) || out.BestEnergy > t.form.RankOf(done.State)+1e-9:
			return fmt.Errorf("the best state %b does not have the rank %v, or is not the best", after.Best, out.BestEnergy)
		}
		if err := t.checkTally(ones, out, near); err != nil {
			return err
		}
	}
	return nil
}

// checkTally uses what is linear in the bits: the counts of groups, and an energy without products.
func (t *rowTrial) checkTally(ones []int64, out rf.Outcome, near func(got, want float64) bool) error {
	energy := 0.0
	for bit, steps := range ones {
		if energy += t.form.Linear[bit] * float64(steps); steps < 0 || steps > out.Steps {
			return fmt.Errorf("bit %d spent %d of %d steps at 1", bit, steps, out.Steps)
		}
	}
	s := t.form.Structure
	if t.form.Couplings == 0 && !slices.ContainsFunc(s.Rows, func(r problem.Row) bool { return r.HasEnergy() }) && !near(out.EnergySum, energy) {
		return fmt.Errorf("the sum of energies is %v, and the tally gives %v", out.EnergySum, energy)
	}
	for _, g := range s.Groups {
		left := int64(g.Ones) * out.Steps
		for _, bit := range g.Bits {
			left -= ones[bit]
		}
		if g.Most == 0 && left != 0 {
			return fmt.Errorf("the tallies of the group %v are off by %d", g.Bits, left)
		}
	}
	return nil
}

package sampler

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/rf"
)

// A chain's tasks, keys and uniform numbers do not depend on its states. So a copy of the run can plan
// many turns ahead, and a device can run them and their swaps by itself. The run then plans each turn
// again and takes in its outcomes, so that the result is that of one batch at a time, to the last bit.

// A sequence ends at any of these. Its time is modelled nanoseconds, and keeps a stop prompt.
const (
	mostTurns, mostSequenceTime, mostSequenceBytes = 256, 1e8, 32 << 20
	// About what a device holds for a task, for a leg, and beside the state of a draw.
	taskBytes, legBytes, drawBytesOnDevice = 200, 32, 24
)

var errNeedsHost = errors.New("the chain cannot go on without the host")

// lookahead is one worker of a deviceJob.
type lookahead struct {
	scanner
	device   capability.Sequencer
	held     *sync.Mutex // by the worker that has the device
	from, to int         // the slots of its chains
	depth    int         // the most turns of the next sequence

	copies []Chain
	turns  []capability.Turn
	// counts holds, by turn, each chain's number of tasks.
	counts [][]int
	replay backend.Batch
}

func (a *lookahead) advance(b *backend.Batch) (ran bool, err error) {
	if err := a.gather(); err != nil {
		return false, err
	}
	if err := a.plan(b); err != nil || len(a.turns) == 0 {
		return false, err
	}
	a.askForViolations()
	a.held.Lock()
	defer a.held.Unlock()
	if err := a.device.RunSequence(a.turns); err != nil {
		return false, err
	}
	done := 0
	for ; done < len(a.turns); done++ {
		if ran, err = a.absorbTurn(b, done); err != nil {
			return false, err
		} else if !ran {
			break
		}
	}
	// Turns that the device leaves out were planned in vain.
	if done < len(a.turns) || done == a.depth {
		a.depth = min(2*done, mostTurns)
	}
	// Once the other worker has the device, this one would have to wait for it.
	return true, a.gather()
}

// askForViolations notes those of the replicas as they stand. After the sequence, the back end has only the last turn's.
func (a *lookahead) askForViolations() {
	if a.violations == nil {
		return
	}
	for replica := a.replica(a.from, 0); replica < a.replica(a.to, 0); replica++ {
		a.violations[replica] = capability.ViolationOf(a.backend, replica)
	}
	for k := range a.turns {
		a.turns[k].Violations = make([]float64, len(a.turns[k].Tasks))
	}
}

// likelyTries make a replica worth gathering, since fetching it alone costs at least 64 times as much.
const likelyTries = 1.0 / 64

// gather brings in one copy the tallies that the next turn collects, and the replicas that it is likely to update.
func (a *lookahead) gather() error {
	var replicas, tallies []int
	for slot := a.from; slot < a.to; slot++ {
		c := a.Chains[slot]
		if c.InSegment || c.Sweeps >= a.Goal {
			continue
		}
		if c.Sweeps == c.Batches.Next() {
			tallies = append(tallies, slot)
		}
		for k := range a.Rungs {
			begins := !c.InScan || k == len(a.Rungs)-1 && c.Sweeps%a.target().Sweeps == 0
			if begins && a.mixtureNow(c, k).HostRate() >= likelyTries {
				replicas = append(replicas, a.place(slot, k).Index)
			}
		}
	}
	return capability.Gather(a.backend, replicas, tallies)
}

// plan makes the turns: the first by the run itself, and the others by a copy.
func (a *lookahead) plan(b *backend.Batch) error {
	a.turns, a.counts = a.turns[:0], a.counts[:0]
	planner, first := a.scanner, 0
	nanoseconds, bytes, mostBytes := 0.0, 0, min(mostSequenceBytes, int(min(a.info.FreeBytes/16, math.MaxInt32)))
	for turn := 0; turn < a.depth; turn++ {
		chains, err := a.planTurn(planner, b)
		if err != nil {
			return err
		}
		// Once most chains wait for the host, the device is better served by a new sequence.
		if turn == 0 {
			first = chains
		}
		if chains == 0 || 2*chains < first {
			a.turns = a.turns[:turn]
			break
		}
		time, size := a.measure(a.turns[turn])
		nanoseconds, bytes = nanoseconds+time, bytes+size
		// A swap that weighs escapes is left to the host.
		if a.countsJumps() || nanoseconds+time > mostSequenceTime || bytes+size > mostBytes {
			break
		}
		if turn == 0 {
			planner = a.copyRun()
		}
		a.turns[turn].Swaps = planner.predict(a.from, a.turns[turn].Tasks, a.counts[turn], a.turns[turn].Swaps)
	}
	if len(a.turns) > 0 { // the host makes the last swaps anyway
		last := &a.turns[len(a.turns)-1]
		last.Swaps = last.Swaps[:0]
	}
	return nil
}

// planTurn adds a turn, reusing an earlier one's memory, and returns how many chains have tasks in it.
func (a *lookahead) planTurn(planner scanner, b *backend.Batch) (chains int, err error) {
	turn := len(a.turns)
	a.turns, a.counts = extend(a.turns), extend(a.counts)
	b.Tasks, a.counts[turn] = a.turns[turn].Tasks[:0], a.counts[turn][:0]
	b.Draws = a.turns[turn].Draws[:0]
	b.Excursions, a.workers[b.Worker].Later = a.turns[turn].Excursions[:0], &b.Excursions
	for slot := a.from; slot < a.to; slot++ {
		before, excursions := len(b.Tasks), len(b.Excursions)
		if turn == 0 || a.counts[turn-1][slot-a.from] > 0 {
			if err := planner.Plan(b, slot); errors.Is(err, errNeedsHost) {
				b.Excursions = b.Excursions[:excursions]
			} else if err != nil {
				return 0, err
			}
		}
		a.counts[turn] = append(a.counts[turn], len(b.Tasks)-before)
		chains += min(1, len(b.Tasks)-before)
	}
	a.turns[turn] = capability.Turn{Excursions: b.Excursions, Tasks: b.Tasks, Draws: b.Draws, Swaps: a.turns[turn].Swaps[:0]}
	return chains, nil
}

// extend adds an element, which keeps what an earlier one in its place held.
func extend[T any](s []T) []T {
	if len(s) < cap(s) {
		return s[:len(s)+1]
	}
	return append(s, *new(T))
}

// measure gives each task the steps that it will take unless it is cut short. It returns the
// nanoseconds of the turn, were all replicas as slow as the slowest rung, and its bytes.
func (a *lookahead) measure(turn capability.Turn) (nanoseconds float64, bytes int) {
	for _, draws := range turn.Draws {
		bytes += 8*len(draws.States) + drawBytesOnDevice*len(draws.Energies)
	}
	legs := 1.0
	for k := range turn.Tasks {
		t := &turn.Tasks[k]
		bytes += taskBytes + 8*len(t.State)
		for _, leg := range t.Legs {
			t.Outcome.Steps += leg.Steps
			bytes += legBytes + 4*len(leg.Subset)
		}
		if t.Tally != rf.NoTally {
			legs = max(legs, float64(t.Outcome.Steps)/float64(a.form.N)/float64(a.target().Sweeps))
		}
	}
	for _, rung := range a.Rungs {
		nanoseconds = max(nanoseconds, rung.cycleCost())
	}
	return nanoseconds * legs * float64(a.Spec.TotalChains*len(a.Rungs)), bytes
}

// copyRun returns a run that has its own copy of all that Plan and countOff change. Its draws
// go to the room past the end of the run's own.
func (a *lookahead) copyRun() scanner {
	run, state := *a.Run, *a.State
	run.State, run.predicting, state.Chains = &state, true, make([]*Chain, len(a.Chains))
	if len(a.copies) != len(a.Chains) {
		a.copies = make([]Chain, len(a.Chains))
	}
	for slot := a.from; slot < a.to; slot++ {
		c := a.Chains[slot]
		legs := append(a.copies[slot].Legs[:0], c.Legs...)
		a.copies[slot] = *c
		a.copies[slot].Legs, state.Chains[slot] = legs, &a.copies[slot]
	}
	return scanner{&run}
}

// predict takes a turn's tasks as done, and appends the swaps of the scans that they end.
func (r *Run) predict(first int, tasks []rf.Task, counts []int, swaps []capability.Swap) []capability.Swap {
	for k, count := range counts {
		slot := first + k
		if c := r.Chains[slot]; count > 0 && r.countOff(c, tasks[:count]) {
			c.Swapper.Offer(&c.Random, func(k int, u float64) {
				swaps = append(swaps, r.boundSwap(r.place(slot, k), r.place(slot, k+1), u))
			})
		}
		tasks = tasks[count:]
	}
	return swaps
}

// boundSwap solves u = exp(gap·difference), and leaves to the host all that rounding could decide
// either way. No energy, and so no origin of energies, is much larger than SumAbs.
func (r *Run) boundSwap(hot, cold move.Place, u float64) capability.Swap {
	const slack = 0x1p-48
	hotBeta, hotPenalty := r.Spec.Path.At(hot.Beta)
	coldBeta, coldPenalty := r.Spec.Path.At(cold.Beta)
	gap := max(coldBeta-hotBeta, coldPenalty-hotPenalty)
	s := capability.Swap{
		Hot: hot.Index, Cold: cold.Index, EnergyWeight: (coldBeta - hotBeta) / gap, ViolationWeight: (coldPenalty - hotPenalty) / gap,
		RejectBelow: math.Inf(-1), AcceptAbove: math.Inf(1),
	}
	if u > 0 {
		logU := math.Log(u)
		margin := slack * ((1-logU)/gap + s.EnergyWeight*r.form.Scale.SumAbs)
		s.RejectBelow, s.AcceptAbove = logU/gap-margin, logU/gap+margin
	}
	return s
}

// absorbTurn takes in a turn's outcomes, and reports whether any chain ran.
func (a *lookahead) absorbTurn(b *backend.Batch, turn int) (ran bool, err error) {
	tasks, draws, top := a.turns[turn].Tasks, a.turns[turn].Draws, len(a.Rungs)-1
	for _, e := range a.turns[turn].Excursions {
		if slot := e.Replica / len(a.Rungs); e.Flips != capability.NotRun && e.Replica == a.place(slot, top).Index {
			a.mixtures[top].first.Count(e, a.Chains[slot].Updates)
		}
	}
	for k, violation := range a.turns[turn].Violations {
		if tasks[k].Outcome.Steps != capability.NotRun {
			a.violations[tasks[k].Replica] = violation
		}
	}
	a.replay.Worker, a.workers[b.Worker].Later = b.Worker, &a.replay.Excursions
	for k, count := range a.counts[turn] {
		slot, done := a.from+k, tasks[:count]
		tasks = tasks[count:]
		var passed capability.Draws
		if len(draws) > 0 && draws[0].Task < len(a.turns[turn].Tasks)-len(tasks) {
			passed, draws = draws[0], draws[1:]
		}
		if count == 0 || done[0].Outcome.Steps == capability.NotRun {
			continue
		}
		if turn > 0 {
			if err := a.planAgain(slot, done, passed); err != nil {
				return false, err
			}
		}
		if err := a.Absorb(b, slot, done); err != nil {
			return false, err
		}
		ran = true
	}
	return ran, nil
}

// planAgain brings a chain to where its copy was, and checks that the device swapped as the host has.
func (a *lookahead) planAgain(slot int, done []rf.Task, passed capability.Draws) error {
	a.replay.Reset()
	if err := a.Plan(&a.replay, slot); err != nil {
		return err
	}
	agrees := len(a.replay.Tasks) == len(done)
	for k := 0; agrees && k < len(done); k++ {
		planned := &a.replay.Tasks[k]
		agrees = planned.Replica == done[k].Replica && planned.Key == done[k].Key
		copy(planned.State, done[k].State)
	}
	for _, planned := range a.replay.Draws {
		copy(planned.States, passed.States)
		copy(planned.Energies, passed.Energies)
	}
	if !agrees {
		return fmt.Errorf("the device and the host disagree on the swaps of chain %d", a.Chains[slot].Number)
	}
	return nil
}

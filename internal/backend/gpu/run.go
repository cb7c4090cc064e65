package gpu

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/rf"
)

// wavesPerLaunch bounds a launch's blocks, as a multiple of those that run at once.
// With the work budget, it keeps a launch far inside a display driver's watchdog.
const wavesPerLaunch = 4

// wideSlowdown shortens the launches of float64 kernels, which display cards run slowly.
const wideSlowdown = 4

func (b *backend) workBudget() uint64 {
	if b.model.precision.Wide {
		return b.tuning.WorkBudget / wideSlowdown
	}
	return b.tuning.WorkBudget
}

func (b *backend) Run(tasks []rf.Task) error { return b.RunSequence([]capability.Turn{{Tasks: tasks}}) }

// RunSequence implements capability.Sequencer.
func (b *backend) RunSequence(turns []capability.Turn) error {
	defer b.lock(always)()
	if b.failure != nil {
		return b.failure
	}
	if err := b.encode(turns); err != nil {
		return fmt.Errorf("cuda: %w", err)
	}
	if len(b.batch.tasks) == 0 {
		return nil
	}
	if err := b.sendStores(); err != nil {
		return err
	}
	parts, err := b.stageBatch()
	if err != nil {
		return fmt.Errorf("cuda: %w", err)
	}
	b.mu.Unlock()
	ran, err := b.launchUntilDone(parts)
	b.mu.Lock()
	if err == nil {
		err = b.decode(parts, ran)
	}
	if err != nil {
		return b.fail(err)
	}
	return nil
}

// batchParts lays a batch out in the buffer. The device reads those up to the tasks, and writes
// those from reached on, so that one copy goes each way.
type batchParts struct{ legs, lists, swaps, named, reached, tasks, finalStates, draws, records span }

// stageBatch puts the batch in the host's half of the buffer.
func (b *backend) stageBatch() (p batchParts, err error) {
	batch, names := &b.batch, int64(0)
	if len(batch.turns) > 1 {
		names = int64(len(b.replicaStatus))
	}
	legs, lists, swaps, tasks := driver.Bytes(batch.legs), driver.Bytes(batch.lists), driver.Bytes(batch.swaps), driver.Bytes(batch.tasks)
	p.legs = span{}.next(int64(len(legs)))
	p.lists = p.legs.next(int64(len(lists)))
	p.swaps = p.lists.next(int64(len(swaps)))
	p.named = p.swaps.next(4 * names)
	p.reached = p.named.next(4)
	p.tasks = p.reached.next(int64(len(tasks)))
	p.finalStates = p.tasks.next(int64(batch.finalStates) * bitBytes(b.model.form.N))
	p.draws = p.finalStates.next(int64(batch.draws) * b.drawBytes())
	p.records = p.draws.next(int64(batch.records) * sizeOf[deviceRecord]())
	if err := b.buffer.grow(b.device, "a batch of legs", p.records.end); err != nil {
		return p, err
	}
	copy(b.buffer.onHost(p.legs), legs)
	copy(b.buffer.onHost(p.lists), lists)
	copy(b.buffer.onHost(p.swaps), swaps)
	copy(b.buffer.onHost(p.tasks), tasks)
	clear(b.buffer.onHost(p.reached))
	named := view[uint32](b.buffer.onHost(p.named))
	for k := range named {
		named[k] = uint32(k)
	}
	return p, nil
}

func (b *backend) arguments(p batchParts, turn int) arguments {
	at := func(s span) uint64 { return uint64(b.buffer.onDevice(s)) }
	return arguments{workBudget: b.workBudget(), commonArguments: commonArguments{
		reached: at(p.reached), turn: uint64(turn),
		tasks: at(p.tasks), legs: at(p.legs), lists: at(p.lists), finalStates: at(p.finalStates), records: at(p.records),
		replicas: uint64(b.replicaMemory), replicaBytes: uint64(b.storage.bytes), tallies: uint64(b.stepCountsOf(0)),
		modelArguments: b.model.arguments,
	}}
}

func unfinished(t deviceTask) bool { return t.phase != phaseDone }

// launchUntilDone runs the turns as far as the device goes by itself, and relaunches the tasks of the last
// that used up their work budget. It leaves the results in the host's half of the buffer, and returns how many tasks ran.
func (b *backend) launchUntilDone(p batchParts) (ran int, err error) {
	q, gated := b.device.Queue(), b.needsGates()
	if !gated {
		view[uint32](b.buffer.onHost(p.reached))[0] = uint32(len(b.batch.turns) - 1)
	}
	b.buffer.upload(q, span{0, p.tasks.end})
	for k := range b.batch.turns {
		b.queueTurn(q, p, k, gated)
	}
	return b.finishTurn(q, p)
}

// finishTurn waits for the queue, and completes the turn that the device has reached.
func (b *backend) finishTurn(q *driver.Queue, p batchParts) (ran int, err error) {
	results := span{p.reached.start, p.records.end}
	b.buffer.download(q, results)
	if err := q.Wait(); err != nil {
		return 0, err
	}
	reached := int(view[uint32](b.buffer.onHost(p.reached))[0])
	if reached >= len(b.batch.turns) {
		return 0, errors.New("the device returned a corrupt count of turns")
	}
	s, args, tasks := b.batch.turns[reached], b.arguments(p, reached), view[deviceTask](b.buffer.onHost(p.tasks))
	if !b.batch.probed && !s.excursions && !slices.ContainsFunc(tasks[s.first:s.end], unfinished) {
		return s.end, nil
	}

	rest, size := &b.sweeps, sizeOf[deviceTask]()
	if b.model.sparse() {
		rest = &b.jumps // groups leave it only to compute the fields for probes
	}
	for slices.ContainsFunc(tasks[s.first:s.end], unfinished) {
		b.queueTasks(q, b.jumpsOf(s), args, tasks, s.first, s.firstSweep)
		b.queueTasks(q, rest, args, tasks, s.firstSweep, s.end)
		b.buffer.download(q, span{p.tasks.start + int64(s.first)*size, p.tasks.start + int64(s.end)*size})
		if err := q.Wait(); err != nil {
			return 0, err
		}
	}
	if s.excursions {
		b.queueTurn(q, p, reached+1, true)
		return b.finishTurn(q, p)
	}
	if b.batch.probed {
		args.places, _ = b.place(&kernel{}, extent{})
		q.Launch(b.probes, len(tasks), warp, 0, slots(&args)...)
	}
	b.buffer.download(q, results)
	return s.end, q.Wait()
}

// queueTasks gives each unfinished task from first to end a block, for one more work budget.
func (b *backend) queueTasks(q *driver.Queue, k *kernel, args arguments, tasks []deviceTask, first, end int) {
	var sharedBytes int
	args.places, sharedBytes = b.place(k, b.batch.extent)
	base := args.tasks
	for first < end {
		stop, live := first, 0
		for ; stop < end && live < wavesPerLaunch*k.resident; stop++ {
			live += int(flag(unfinished(tasks[stop])))
		}
		if live == 0 {
			break
		}
		args.tasks = base + uint64(int64(first)*sizeOf[deviceTask]())
		q.Launch(k.function, stop-first, k.threads, sharedBytes, slots(&args)...)
		first = stop
	}
}

// decode turns what the kernels left into the tasks' outcomes, states and records.
func (b *backend) decode(p batchParts, ran int) error {
	batch, m := &b.batch, b.model
	stride, done := int(bitBytes(m.form.N)/8), view[deviceTask](b.buffer.onHost(p.tasks))
	states, records := view[uint64](b.buffer.onHost(p.finalStates)), view[deviceRecord](b.buffer.onHost(p.records))
	for k, origin := range batch.origins {
		t, d := origin.task, &done[k]
		switch e := origin.excursions; {
		case k >= ran && e != nil:
			e.Flips = capability.NotRun
			continue
		case k >= ran:
			t.Outcome = rf.Outcome{Steps: capability.NotRun}
			continue
		case int(d.replica) >= len(b.replicaStatus):
			return fmt.Errorf("task %d: the device returned a corrupt replica number", origin.index)
		case e != nil:
			e.Replica, e.Moved, e.Flips = int(d.replica), int64(d.excursion().moved), d.flips
			b.noteRun(d)
			continue
		}
		t.Replica = int(d.replica)
		b.noteRun(d)
		b.noteTally(t, d.steps)
		t.Outcome = rf.Outcome{
			Steps: d.steps, Flips: d.flips,
			Energy: d.energy * m.energyUnit, BestEnergy: d.bestEnergy * m.energyUnit, EnergySum: d.energySum * m.energyUnit,
		}
		for p, beta := range t.Probes {
			t.Outcome.LogEscape[p] = m.logEscape(beta, d.probeMinDelta[p], d.probeSum[p], uint32(m.form.N))
		}
		if t.State != nil {
			copy(t.State, states[int(d.finalState)*stride:])
		}
		if origin.violation != nil {
			*origin.violation = b.replicaStatus[d.replica].violationInUnits()
		}
		if origin.draws != nil {
			b.decodeDraws(origin.draws, b.batch.tasks[k].drawing().next, b.buffer.onHost(p.draws))
		}
		for j, r := range records[d.firstRecord:][:min(int64(d.records), d.flips)] {
			if int(r.leg) >= len(batch.legs) {
				return fmt.Errorf("task %d: the device returned a corrupt record", origin.index)
			}
			t.Records[j] = rf.Jump{
				Variable: int32(r.variable), Hold: r.hold,
				LogEscape: m.logEscape(batch.betas[r.leg], r.minDelta, r.sum, batch.legs[r.leg].size),
			}
		}
	}
	return nil
}

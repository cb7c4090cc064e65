package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// turn is where one turn of a sequence lies in the batch: see kernels/turns.cuh.
type turn struct {
	first, firstSweep, end int // its tasks of jumps, and then of sweeps
	firstSwap, endSwap     int
	staleEnergies          bool // some task of sweeps must first find its energy
	excursions             bool // in place of jumps
}

// origin is the caller's task, or else its excursions; where its draws and its violation go; its place in its turn; and its sweeps.
type origin struct {
	task       *rf.Task
	excursions *capability.Excursions
	draws      *capability.Draws // or nil
	violation  *float64          // or nil
	index      int
	sweeps     int64
}

func (b *backend) encodeTurn(s capability.Turn) error {
	if len(s.Excursions) > 0 {
		if err := b.encodeExcursions(s.Excursions); err != nil {
			return err
		}
	}
	batch := &b.batch
	batch.turns = append(batch.turns, turn{first: len(batch.tasks), firstSwap: len(batch.swaps)})
	at := &batch.turns[len(batch.turns)-1]
	at.firstSweep = b.orderTasks(s.Tasks)
	for _, o := range batch.origins[at.first:] {
		unseen := uint(o.task.Replica) < uint(len(b.replicaStatus)) && batch.replicaTaken[o.task.Replica] == 0
		if err := b.encodeTask(o.task); err != nil {
			return fmt.Errorf("task %d: %w", o.index, err)
		}
		at.staleEnergies = at.staleEnergies || o.task.Sweeps && unseen && b.replicaStatus[o.task.Replica].staleEnergy
	}
	for k := at.first; k < len(batch.origins) && len(s.Violations) > 0; k++ {
		batch.origins[k].violation = &s.Violations[batch.origins[k].index]
	}
	if err := b.encodeDraws(s.Draws, at.first); err != nil {
		return err
	}
	for k, swap := range s.Swaps {
		if err := b.encodeSwap(swap); err != nil {
			return fmt.Errorf("swap %d: %w", k, err)
		}
	}
	at.end, at.endSwap = len(batch.tasks), len(batch.swaps)
	return nil
}

// orderTasks puts the jumps first, and returns where they end. Sweeps follow from the longest, since a
// group runs for as long as its longest task.
func (b *backend) orderTasks(tasks []rf.Task) (firstSweep int) {
	batch := &b.batch
	for k := range tasks {
		if !tasks[k].Sweeps {
			batch.origins = append(batch.origins, origin{task: &tasks[k], index: k})
		}
	}
	firstSweep = len(batch.origins)
	for k := range tasks {
		if t := &tasks[k]; t.Sweeps {
			var steps int64
			for _, leg := range t.Legs {
				steps += leg.Steps
			}
			batch.origins = append(batch.origins, origin{task: t, index: k, sweeps: steps / int64(max(b.model.form.N, 1))})
		}
	}
	slices.SortStableFunc(batch.origins[firstSweep:], func(x, y origin) int { return cmp.Compare(y.sweeps, x.sweeps) })
	return firstSweep
}

func (b *backend) encodeSwap(s capability.Swap) error {
	batch, unit := &b.batch, b.model.energyUnit
	for _, replica := range [...]int{s.Hot, s.Cold} {
		if uint(replica) >= uint(len(b.replicaStatus)) || !b.replicaStatus[replica].stored {
			return fmt.Errorf("replica %d has not been stored", replica)
		}
		if !batch.take(batch.swapTaken, replica) {
			return errors.New("it shares a replica with another")
		}
	}
	batch.swaps = append(batch.swaps, deviceSwap{
		uint32(s.Hot), uint32(s.Cold), s.EnergyWeight, s.ViolationWeight / problem.ViolationUnit / unit, s.RejectBelow / unit, s.AcceptAbove / unit,
	})
	return nil
}

// needsGates reports whether a turn could need the host, or rename replicas. Sweeps in groups always run to their end.
func (b *backend) needsGates() bool {
	return !b.model.sparse() || b.batch.probed || len(b.batch.swaps) > 0 ||
		slices.ContainsFunc(b.batch.turns, func(s turn) bool { return s.firstSweep > s.first })
}

// queueTurn queues a turn, behind the kernel that lets it run if it is gated.
func (b *backend) queueTurn(q *driver.Queue, p batchParts, k int, gated bool) {
	s, args := b.batch.turns[k], b.arguments(p, k)
	if k > 0 && gated {
		at := func(s span, index int, size int64) uint64 {
			return uint64(b.buffer.onDevice(s)) + uint64(int64(index)*size)
		}
		last := b.batch.turns[k-1]
		threads := min(ceilDiv(max(last.end-last.first, 1), warp)*warp, advanceThreads)
		q.Launch(b.advance, 1, threads, 0, args.reached, args.turn-1,
			at(p.tasks, last.first, sizeOf[deviceTask]()), uint64(last.end-last.first), uint64(s.end-s.first),
			at(p.swaps, last.firstSwap, sizeOf[deviceSwap]()), uint64(last.endSwap-last.firstSwap), at(p.named, 0, 0),
			args.replicas, args.replicaBytes, flag(b.model.hasRows())*uint64(b.storage.offset[fieldsArray]))
	}
	b.queueTasks(q, b.jumpsOf(s), args, b.batch.tasks, s.first, s.firstSweep)
	if b.model.sparse() {
		b.queueGroups(q, args.commonArguments, b.buffer.onDevice(p.draws), s)
	} else {
		b.queueTasks(q, &b.sweeps, args, b.batch.tasks, s.firstSweep, s.end)
	}
}

func (b *backend) jumpsOf(s turn) *kernel {
	if s.excursions {
		return &b.excursions
	}
	return &b.jumps
}

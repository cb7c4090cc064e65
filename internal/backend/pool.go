package backend

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/parallel"
	"github.com/gpusample/gpusample/rf"
)

const (
	// progressInterval is how often progress is reported.
	progressInterval = 100 * time.Millisecond
	// leastWindow items share the fixed cost of a batch.
	leastWindow = 16
)

// Job is independent items, chains or replicas, that advance a batch at a time.
type Job interface {
	// Plan adds the item's next tasks to the batch: none if it is done.
	Plan(b *Batch, item int) error
	// Absorb takes in those tasks once they have run.
	Absorb(b *Batch, item int, tasks []rf.Task) error
}

// Advancer is a Job that hands its own batches to the back end.
type Advancer interface {
	// Advance takes some items on by one batch or more, and reports whether any had work.
	Advance(b *Batch, from, to int) (ran bool, err error)
}

// Batch is the tasks that one worker of a pool hands to the back end together.
type Batch struct {
	Worker int   // numbered from 0
	Serial int64 // counts the worker's batches
	Tasks  []rf.Task
	// Excursions come before the tasks. Only an Advancer runs them, or keeps Draws.
	Excursions []capability.Excursions
	Draws      []capability.Draws
	// Legs and Probes are storage for the tasks' slices.
	Legs   []rf.Leg
	Probes []float64
	// Progress counts work done, in the job's own unit.
	Progress atomic.Int64

	ends []int    // of each item's tasks
	_    [64]byte // keeps workers off one another's cache lines
}

// Reset empties the batch.
func (b *Batch) Reset() {
	b.Tasks, b.ends, b.Legs, b.Probes = b.Tasks[:0], b.ends[:0], b.Legs[:0], b.Probes[:0]
	b.Excursions, b.Draws = b.Excursions[:0], b.Draws[:0]
	b.Serial++
}

// Add adds a task that is counted in no tally.
func (b *Batch) Add(replica int, key uint64) *rf.Task {
	b.Tasks = append(b.Tasks, rf.Task{Replica: replica, Tally: rf.NoTally, Key: key})
	return &b.Tasks[len(b.Tasks)-1]
}

// AddLeg stores a leg, and returns it as the legs of a task.
func (b *Batch) AddLeg(leg rf.Leg) []rf.Leg {
	b.Legs = append(b.Legs, leg)
	return b.Legs[len(b.Legs)-1:]
}

// Pool spreads a job's items over threads. Items never interact, so how they
// are grouped, and where the pool is halted, changes no result.
type Pool struct {
	backend rf.Backend
	batches []*Batch // one for each worker
	window  int      // items in a batch
	halted  atomic.Bool
	// ticks outlive a call of Run, which may be shorter than their interval.
	ticks <-chan time.Time
}

// NewPool returns a pool for jobs of up to that many items.
func NewPool(backend rf.Backend, threads, items int) *Pool {
	if info := backend.Info(); info.Concurrent {
		return newPool(backend, threads, items, max(leastWindow, info.Width))
	}
	return NewDevicePool(backend, 1, items)
}

// NewDevicePool returns a pool whose threads each hand all their items to a device at once.
func NewDevicePool(backend rf.Backend, threads, items int) *Pool {
	return newPool(backend, threads, items, items)
}

func newPool(backend rf.Backend, threads, items, window int) *Pool {
	p := &Pool{backend: backend, window: window, ticks: time.Tick(progressInterval)}
	for k := range max(1, min(threads, items)) {
		p.batches = append(p.batches, &Batch{Worker: k})
	}
	return p
}

// Workers returns the number of threads that a job runs on.
func (p *Pool) Workers() int { return len(p.batches) }

// Halt makes Run return after the present batches.
func (p *Pool) Halt() { p.halted.Store(true) }

// Run advances the items until all are done, or until ctx ends, the deadline passes
// or the pool is halted. A zero deadline is none. It calls tick on the caller's goroutine.
func (p *Pool) Run(ctx context.Context, job Job, items int, deadline time.Time, tick func()) (finished bool, err error) {
	p.halted.Store(ctx.Err() != nil)
	var unfinished atomic.Bool
	done, workers := make(chan error), len(p.batches)
	go func() {
		done <- parallel.For(workers, workers, func(k int) error {
			busy, err := p.work(p.batches[k], job, k*items/workers, (k+1)*items/workers)
			if busy {
				unfinished.Store(true)
				p.Halt()
			}
			return err
		})
	}()
	defer context.AfterFunc(ctx, p.Halt)()
	if !deadline.IsZero() {
		defer time.AfterFunc(time.Until(deadline), p.Halt).Stop()
	}
	for {
		select {
		case err := <-done:
			return !unfinished.Load(), err
		case <-p.ticks:
			tick()
		}
	}
}

// work takes its windows in turn, so that an early stop finds all items equally far on.
func (p *Pool) work(b *Batch, job Job, from, to int) (busy bool, err error) {
	for busy = true; busy; {
		busy = false
		for first := from; first < to; first += p.window {
			if p.halted.Load() {
				return true, nil
			}
			ran, err := p.runBatch(b, job, first, min(first+p.window, to))
			if err != nil {
				return true, err
			}
			busy = busy || ran
		}
	}
	return false, nil
}

func (p *Pool) runBatch(b *Batch, job Job, from, to int) (ran bool, err error) {
	b.Reset()
	if advancer, ok := job.(Advancer); ok {
		return advancer.Advance(b, from, to)
	}
	for item := from; item < to; item++ {
		if err := job.Plan(b, item); err != nil {
			return false, err
		}
		b.ends = append(b.ends, len(b.Tasks))
	}
	if len(b.Tasks) == 0 {
		return false, nil
	}
	if err := p.backend.Run(b.Tasks); err != nil {
		return false, err
	}
	start := 0
	for k, end := range b.ends {
		if end > start {
			if err := job.Absorb(b, from+k, b.Tasks[start:end]); err != nil {
				return false, err
			}
		}
		start = end
	}
	return true, nil
}

// Progress returns the sum of the workers' counts.
func (p *Pool) Progress() (sum float64) {
	for _, b := range p.batches {
		sum += float64(b.Progress.Load())
	}
	return sum
}

// ClearProgress sets the workers' counts to zero.
func (p *Pool) ClearProgress() {
	for _, b := range p.batches {
		b.Progress.Store(0)
	}
}

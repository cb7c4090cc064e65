package sampler

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/mcmc/ladder"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// Run is a State on a back end.
type Run struct {
	*State
	form     *problem.Form
	backend  rf.Backend
	info     rf.Info
	hostFree int64
	threads  int
	onDevice bool // the back end runs sequences

	model    *move.Model
	mixtures []cycle // by rung
	pool     *backend.Pool
	workers  []*move.Worker
	job      backend.Job
	// violations are, on a device, those of the replicas after the last turn taken in. Without a penalty they are nil.
	violations []float64
	// predicting marks the copy of a run that plans ahead: see ahead.go.
	predicting bool
}

// Progress is how far a stage has come.
type Progress struct {
	Sampling     bool
	Sweeps, Goal int64 // for each chain
	Elapsed      time.Duration
}

// Hooks are called on the goroutine of Go. Any may be nil.
type Hooks struct {
	Progress func(Progress)
	// Save is called while the run is paused. SaveEvery gives the time until the
	// next call, knowing how long the last one held up the work.
	Save      func() error
	SaveEvery func(took time.Duration) time.Duration
}

func newRun(form *problem.Form, backend rf.Backend, threads int, state *State) *Run {
	r := &Run{State: state, form: form, backend: backend, info: backend.Info(), hostFree: memory.Available(), threads: threads}
	_, r.onDevice = backend.(capability.Sequencer)
	r.model = move.NewModel(form, backend, state.Spec.Subsets, state.Spec.TotalChains)
	return r
}

// Restore continues from a state that Pause or Hooks.Save gave. The run takes it over.
func Restore(form *problem.Form, backend rf.Backend, threads int, state *State) (*Run, error) {
	r := newRun(form, backend, threads, state)
	if r.Stop == Interrupted {
		r.Stop = ""
	}
	if r.Spec.Eliminates {
		if err := r.solve(); err != nil {
			return nil, err
		}
	}
	return r, cmp.Or(r.prepareUpdates(), r.storeReplicas())
}

// begin starts a stage of goal sweeps, and forgets the last one's draws and counts.
func (r *Run) begin(goal int64, sampling bool) error {
	if err := r.collectTallies(); err != nil {
		return err
	}
	if err := r.prepareUpdates(); err != nil {
		return err
	}
	r.Stage++
	r.Goal, r.Sampling, r.Sampled = goal, sampling, r.Sampled || sampling
	r.DrawLimit = leastDraws
	if sampling {
		r.DrawLimit = r.Spec.drawLimit(r.form.Words())
	}
	for _, c := range r.Chains {
		c.Sweeps, c.SegmentEnd, c.InScan, c.InSegment = 0, 0, false, false
		c.Swapper.ClearCounts()
		c.Sections = ladder.Sections{}
		if sampling && r.selfMixing() && r.hasRandomStarts() && len(r.Rungs) > 2 {
			c.Sections = ladder.NewSections(len(r.Rungs))
		}
		clear(c.Work)
		c.Updates = make([]move.Counts, len(r.target().Updates))
		for k := range c.Legs {
			c.Legs[k] = Leg{Clock: c.Legs[k].Clock}
		}
		c.Draws = estimate.Draws{Grid: estimate.NewGrid(goal, r.DrawLimit), States: c.Draws.States[:0], Energies: c.Draws.Energies[:0]}
		c.Batches = estimate.Batches{Grid: estimate.NewGrid(goal, r.Spec.batchLimit(r.form.N)), List: c.Batches.List[:0]}
	}
	return nil
}

// Pause makes the State whole, by copying in what the back end holds.
func (r *Run) Pause() error {
	if err := r.collectTallies(); err != nil {
		return err
	}
	return r.fetchReplicas()
}

// Go runs until the run stops or ctx ends, and leaves it paused with Stop set.
// After an error the State is not to be used.
func (r *Run) Go(ctx context.Context, hooks Hooks) error {
	r.pool, r.job = r.newJob()
	r.workers = r.model.NewWorkers(r.pool.Workers())
	clock, due := time.Now(), time.Time{}
	if hooks.Save != nil {
		due = clock.Add(hooks.SaveEvery(0))
	}
	addTime := func() {
		spent := &r.WarmupTime
		if r.Sampling {
			spent = &r.SamplingTime
		}
		now := time.Now()
		*spent, clock = *spent+now.Sub(clock), now
	}
	for r.Stop == "" {
		deadline := r.deadline()
		if hooks.Save != nil && (deadline.IsZero() || due.Before(deadline)) {
			deadline = due
		}
		finished, err := r.advance(ctx, deadline, hooks.Progress)
		addTime()
		if err == nil {
			err = r.decide(ctx, finished)
			if ctx.Err() != nil && errors.Is(err, ctx.Err()) { // in a trial, which a resumed run makes again
				r.Stop, err = Interrupted, nil
			}
		}
		addTime()
		if err == nil && r.Stop == "" && hooks.Save != nil && !clock.Before(due) {
			err = r.Pause()
			if err == nil {
				err = hooks.Save()
			}
			due = time.Now().Add(hooks.SaveEvery(time.Since(clock)))
		}
		if err != nil {
			return err
		}
	}
	return r.Pause()
}

// deadline returns when the time for the present phase is up, or zero.
func (r *Run) deadline() time.Time {
	switch {
	case r.Spec.Time == 0:
		return time.Time{}
	case r.Sampling:
		return time.Now().Add(r.Spec.Time - r.Elapsed())
	}
	return time.Now().Add(r.Spec.warmupDeadline() - r.Elapsed())
}

func (r *Run) advance(ctx context.Context, deadline time.Time, report func(Progress)) (finished bool, err error) {
	began, before := time.Now(), 0.0
	for _, c := range r.Chains {
		before += float64(c.Sweeps)
	}
	r.pool.ClearProgress()
	tick := func() {
		if report != nil {
			sweeps := (before + r.pool.Progress()) / float64(len(r.Chains))
			report(Progress{r.Sampling, int64(sweeps), r.Goal, r.Elapsed() + time.Since(began)})
		}
	}
	defer tick()
	return r.pool.Run(ctx, r.job, len(r.Chains), deadline, tick)
}

// decide takes the next step after the workers have come to rest.
func (r *Run) decide(ctx context.Context, finished bool) error {
	timed := r.Spec.Time > 0
	switch {
	case r.Sampling && finished && r.Spec.Sweeps > 0:
		return r.endRound(ctx)
	case ctx.Err() != nil:
		r.Stop = Interrupted
	case r.Sampling && timed && r.Elapsed() >= r.Spec.Time:
		r.Stop = Time
	case r.Sampling && finished:
		return r.endRound(ctx)
	case !r.Sampling && timed && r.Elapsed() >= r.Spec.warmupDeadline():
		return r.endWarmupStage(ctx, true)
	case !r.Sampling && finished:
		return r.endWarmupStage(ctx, false)
	}
	return nil
}

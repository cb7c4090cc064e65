package gpusample

import (
	"cmp"
	"context"
	"time"

	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/sampler"
	"github.com/gpusample/gpusample/internal/store"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// Open returns the result of the run in a directory, with its model and draws.
// It writes nothing and needs no back end. A run that is not finished, or is still
// going on, gives the result of its last checkpoint, with Stop set to [StopInterrupted].
func Open(dir string) (*Result, error) {
	stored, model, err := openModel(dir)
	if err != nil {
		return nil, classified(err)
	}
	checkpoint, err := stored.Latest(problem.Unwrap(model))
	if err != nil {
		return nil, classified(err)
	}
	result, err := new(Runner).openResult(model, stored, checkpoint)
	return result, classified(err)
}

// openResult checks the memory first, as the run may have been made on a larger machine.
func (r *Runner) openResult(model *models.Model, dir *store.Dir, checkpoint *store.Checkpoint) (*Result, error) {
	if err := checkpoint.CheckResultFits("the result in "+dir.Path, problem.Unwrap(model)); err != nil {
		return nil, err
	}
	return storedResult(model, checkpoint, r.threads()), nil
}

func openModel(path string) (*store.Dir, *models.Model, error) {
	dir, err := store.Open(path)
	if err != nil {
		return nil, nil, err
	}
	form, err := dir.Model()
	return dir, modelOf(form), err
}

// ResumeOptions are the settings of [Resume]. The zero value finishes the run as it was begun.
type ResumeOptions struct {
	// Sweeps, if not zero, becomes the total of each chain after warm-up, and ends any time limit.
	Sweeps int64
	// CheckpointEvery, if not zero, replaces the run's interval.
	CheckpointEvery time.Duration

	Runner
}

// Resume carries on the run in a directory from its last sound checkpoint, on
// any back end. For a finished run it returns the result. It ends as [Sample] does.
func Resume(ctx context.Context, dir string, options ResumeOptions) (*Result, error) {
	if err := cmp.Or(options.check(), checkTime("ResumeOptions.CheckpointEvery", options.CheckpointEvery)); err != nil {
		return nil, err
	}
	stored, model, err := openModel(dir)
	if err != nil {
		return nil, classified(err)
	}
	defer stored.Close()
	if err := checkSweeps("ResumeOptions.Sweeps", options.Sweeps, problem.Unwrap(model)); err != nil {
		return nil, err
	}
	result, err := options.resume(ctx, stored, stored.Lock(ctx), model)
	return result, classified(err)
}

// resume continues a stored run. One that needs no more work needs no lock either.
func (o *ResumeOptions) resume(ctx context.Context, dir *store.Dir, lockErr error, model *models.Model) (*Result, error) {
	if dir.Manifest.Merged != nil && o.Sweeps != 0 {
		return nil, invalidf("%s is merged, so ResumeOptions.Sweeps cannot extend it: extend the runs that it pools, and merge them again", dir.Path)
	}
	if lockErr != nil {
		if checkpoint, err := dir.Latest(problem.Unwrap(model)); err == nil && o.fulfilledBy(checkpoint) {
			return o.openResult(model, dir, checkpoint)
		}
		return nil, lockErr
	}
	checkpoint, faults, err := dir.Recover(problem.Unwrap(model))
	if err != nil {
		return nil, err
	}
	for _, fault := range faults {
		o.notice("%v. Going back to the checkpoint before it.", fault)
	}
	if o.fulfilledBy(checkpoint) {
		o.notice("The run in %s is finished.", dir.Path)
		result, err := o.openResult(model, dir, checkpoint)
		if err != nil {
			return nil, err
		}
		return result, dir.SaveSummary(result)
	}
	checkpoint.Summary, checkpoint.Every = nil, cmp.Or(o.CheckpointEvery, checkpoint.Every)
	return o.carryOn(ctx, model, dir, checkpoint)
}

func (o *ResumeOptions) fulfilledBy(c *store.Checkpoint) bool {
	return c.Summary != nil && !o.extends(c.States[0])
}

// extends reports whether the options change the run's budget.
func (o *ResumeOptions) extends(s *sampler.State) bool {
	if s.Stop == sampler.Budget || s.Stop == sampler.Converged {
		return o.Sweeps != 0 && o.Sweeps != s.Goal
	}
	return o.Sweeps != 0 && (o.Sweeps != s.Spec.Sweeps || s.Spec.Time > 0)
}

func (o *ResumeOptions) carryOn(ctx context.Context, model *models.Model, dir *store.Dir, checkpoint *store.Checkpoint) (*Result, error) {
	form, state := problem.Unwrap(model), checkpoint.States[0]
	extended := o.extends(state)
	if extended {
		if least := state.LeastSweeps(); o.Sweeps < least {
			return nil, invalidf("ResumeOptions.Sweeps is the total of each chain, and %s has already come to %d, so %d is too few", dir.Path, least, o.Sweeps)
		}
		state.Extend(o.Sweeps)
	}
	if sweeps, _ := state.SampleSize(); state.Sampling {
		o.notice("Resuming %s after %d sweeps of sampling.", dir.Path, sweeps)
	} else {
		o.notice("Resuming %s in warm-up.", dir.Path)
	}
	// Asked as at the start, the same question on the same machine picks the same back end.
	asked := state.Spec
	if dir.Manifest.Defaults["chains"] != "" && asked.Shards == 0 {
		asked.TotalChains = 0
	}
	return withBackend(&o.Runner, model, asked.Demand(form), func(b rf.Backend) (*Result, error) {
		info := b.Info()
		if err := state.CheckFits(form, b, o.threads()); err != nil {
			return nil, err
		}
		checkpoint.Backend, checkpoint.Device = info.Name, info.Device
		dir.DropSummary()
		if extended {
			if err := dir.Save(checkpoint); err != nil {
				return nil, err
			}
		}
		run, err := sampler.Restore(form, b, o.threads(), state)
		if err != nil {
			return nil, err
		}
		return o.finish(ctx, model, run, dir, checkpoint)
	})
}

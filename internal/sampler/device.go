package sampler

import (
	"slices"
	"sync"

	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
)

// deviceJob is the scanner for a back end that runs sequences. Where the host has moves to make,
// two workers take half of the chains each: one makes its moves while the other has the device.
type deviceJob struct {
	scanner
	halves [2]lookahead
}

func (r *Run) newJob() (*backend.Pool, backend.Job) {
	device, ok := r.backend.(capability.Sequencer)
	if !ok {
		return backend.NewPool(r.backend, r.threads, len(r.Chains)), scanner{r}
	}
	job, held := &deviceJob{scanner: scanner{r}}, new(sync.Mutex)
	for k := range job.halves {
		job.halves[k] = lookahead{scanner: scanner{r}, device: device, held: held, depth: 2}
	}
	return backend.NewDevicePool(r.backend, min(r.threads, len(job.halves)), len(r.Chains)), job
}

// Advance implements backend.Advancer.
func (j *deviceJob) Advance(b *backend.Batch, from, to int) (ran bool, err error) {
	if !slices.ContainsFunc(j.mixtures, cycle.needsHostOften) {
		if b.Worker > 0 {
			return false, nil
		}
		from, to = 0, len(j.Chains)
	}
	a := &j.halves[b.Worker]
	a.from, a.to = from, to
	return a.advance(b)
}

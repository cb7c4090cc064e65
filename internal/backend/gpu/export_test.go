package gpu

import (
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// Priced is a back end that sums what the cost model gives for the kernels of its sweeps.
type Priced struct {
	*backend
	Nanoseconds float64
}

func OpenPriced(form *problem.Form, config rf.Config) (*Priced, error) {
	b, err := open(form, config, 0, defaultTuning)
	return &Priced{backend: b}, err
}

func (p *Priced) Run(tasks []rf.Task) error { return p.RunSequence([]capability.Turn{{Tasks: tasks}}) }

func (p *Priced) RunSequence(turns []capability.Turn) error {
	err := p.backend.RunSequence(turns)
	for _, s := range p.batch.turns {
		if count := s.end - s.firstSweep; count > 0 && err == nil {
			if longest := p.batch.origins[s.firstSweep].task.Outcome; longest.Steps != capability.NotRun {
				p.Nanoseconds += float64(count) * p.kernelCost(rf.Workload{Sweeps: true, Steps: float64(longest.Steps), Together: count})
			}
		}
	}
	return err
}

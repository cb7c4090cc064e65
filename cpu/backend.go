package cpu

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

var errClosed = errors.New("the back end is closed")

// New loads a quadratic model. The back end shares the model's storage wherever its type suits.
func New(model *models.Model, config rf.Config) (rf.Backend, error) {
	return open(model, config, false)
}

func open(model *models.Model, config rf.Config, preferFixed bool) (rf.Backend, error) {
	path, err := simd.Choose(os.Getenv("GPUSAMPLE_SIMD"))
	switch {
	case err != nil:
		return nil, err
	case config.Rule != mh.Metropolis && config.Rule != mh.Barker:
		return nil, fmt.Errorf("rule %d is neither Metropolis nor Barker", config.Rule)
	case !(config.MaxBeta >= 0):
		return nil, fmt.Errorf("the largest β is %v, and must be zero or more", config.MaxBeta)
	}
	form := problem.Unwrap(model)
	if form.Structure != nil {
		return nil, fmt.Errorf("cpu: %w", problem.ErrNotQuadratic)
	}
	s := settings{form: form, config: config, path: path, precision: form.Precision(config.MaxBeta), preferFixed: preferFixed}
	if s.precision.Wide {
		return load[float64](s)
	}
	return load[float32](s)
}

// backend is a model with fields of type F and dense rows of type R, and its replicas.
type backend[F simd.Field, R simd.Coupling] struct {
	*layout[F, R]
	replicas []*replica[F]
	tallies  []*tally
	closed   bool

	mutex sync.Mutex
	idle  []*worker[F, R]
}

// worker is the scratch space of one call of Run.
type worker[F simd.Field, R simd.Coupling] struct {
	jumper  jumper[F, R]
	sweeper sweeper[F, R]
	used    []bool // the replicas, then the tallies, that the batch uses
}

func (b *backend[F, R]) Info() rf.Info {
	var field F
	var coupling R
	shape := "dense"
	if b.form.Dense == nil {
		shape = "sparse"
	}
	return rf.Info{
		Name: "cpu", Device: b.path.String(), Concurrent: true, Width: b.width(),
		Storage:      fmt.Sprintf("%s %T couplings, %T fields", shape, coupling, field),
		ReplicaBytes: b.replicaBytes(), TallyBytes: tallyBytes(b.form), FreeBytes: memory.Available(),
	}
}

func (b *backend[F, R]) Resize(replicas, tallies int) error {
	switch {
	case b.closed:
		return errClosed
	case replicas < 0 || tallies < 0:
		return fmt.Errorf("%d replicas and %d tallies: neither may be negative", replicas, tallies)
	}
	b.replicas, b.tallies = nil, nil
	bytes := float64(replicas)*float64(b.replicaBytes()) + float64(tallies)*float64(tallyBytes(b.form))
	if err := memory.Check(fmt.Sprintf("a run of %d replicas", replicas), bytes); err != nil {
		return err
	}
	b.replicas, b.tallies = make([]*replica[F], replicas), make([]*tally, tallies)
	for k := range b.tallies {
		b.tallies[k] = newTally(&b.kernels.Common, b.form)
	}
	return nil
}

func (b *backend[F, R]) Run(batch []rf.Task) error {
	if b.closed {
		return errClosed
	}
	w := b.acquireWorker()
	defer b.release(w)
	if err := b.check(batch, w); err != nil {
		return err
	}
	for k := range batch {
		t := &batch[k]
		t.Outcome = rf.Outcome{}
		j := job[F]{task: t, replica: b.replicas[t.Replica]}
		if t.Tally != rf.NoTally {
			j.tally = b.tallies[t.Tally]
		}
		if t.Sweeps {
			w.sweeper.enqueue(j)
		} else {
			w.jumper.queue = append(w.jumper.queue, j)
		}
	}
	w.jumper.run()
	w.sweeper.run()
	for k := range batch {
		t := &batch[k]
		r := b.replicas[t.Replica]
		for p, beta := range t.Probes {
			t.Outcome.LogEscape[p] = w.jumper.walkers[0].probe(r, beta)
		}
		t.Outcome.Energy, t.Outcome.BestEnergy = r.energy, r.bestEnergy
		copy(t.State, r.state)
	}
	return nil
}

// job is a task with the replica and the tally, if any, that it names.
type job[F simd.Field] struct {
	task    *rf.Task
	replica *replica[F]
	tally   *tally
}

func (b *backend[F, R]) check(batch []rf.Task, w *worker[F, R]) error {
	w.used = resized(w.used, len(b.replicas)+len(b.tallies))
	clear(w.used)
	for k := range batch {
		if err := b.checkTask(&batch[k], w.used); err != nil {
			return fmt.Errorf("task %d: %w", k, err)
		}
	}
	return nil
}

func (b *backend[F, R]) checkTask(t *rf.Task, used []bool) error {
	if err := t.Validate(b.form.N, len(b.replicas), len(b.tallies)); err != nil {
		return err
	}
	tally := len(b.replicas) + t.Tally
	switch {
	case b.replicas[t.Replica] == nil:
		return fmt.Errorf("replica %d has not been stored", t.Replica)
	case used[t.Replica]:
		return fmt.Errorf("replica %d is in the batch twice", t.Replica)
	case t.Tally != rf.NoTally && used[tally]:
		return fmt.Errorf("tally %d is in the batch twice", t.Tally)
	case len(t.Probes) > 0 && b.form.N == 0:
		return errors.New("cannot probe the escape probability of a model with no variables")
	}
	used[t.Replica] = true
	if t.Tally != rf.NoTally {
		used[tally] = true
	}
	for k := range t.Legs {
		if leg := &t.Legs[k]; len(leg.Subset) > b.form.N {
			return fmt.Errorf("leg %d: the subset has %d variables, but the model has only %d", k, len(leg.Subset), b.form.N)
		}
	}
	return nil
}

func (b *backend[F, R]) acquireWorker() *worker[F, R] {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if last := len(b.idle) - 1; last >= 0 {
		w := b.idle[last]
		b.idle = b.idle[:last]
		return w
	}
	return &worker[F, R]{jumper: newJumper(b.layout), sweeper: sweeper[F, R]{layout: b.layout}}
}

func (b *backend[F, R]) release(w *worker[F, R]) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.idle = append(b.idle, w)
}

func (b *backend[F, R]) Collect(tally int, ones []int64) error {
	switch {
	case b.closed:
		return errClosed
	case tally < 0 || tally >= len(b.tallies):
		return fmt.Errorf("tally %d is out of range: there are %d tallies", tally, len(b.tallies))
	case len(ones) != b.form.N:
		return fmt.Errorf("got %d counts for %d variables: need one count a variable", len(ones), b.form.N)
	}
	b.tallies[tally].collect(ones)
	return nil
}

func (b *backend[F, R]) Close() error {
	b.closed, b.replicas, b.tallies, b.idle = true, nil, nil, nil
	return nil
}

// Package gpu is the CUDA back end behind package cuda. It also runs forms with a Structure, under
// the contract of package rows, and splits the replicas among several devices.
package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/kernels"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/rf"
)

// At an assumed few hundred nanoseconds an iteration, the work budget ends a launch after
// about 10 ms.
var defaultTuning = capability.Tuning{VariablesPerWarp: 1024, SharedBytes: math.MaxInt, WorkBudget: 1 << 15}

type backend struct {
	// These do not change once the back end is in use.
	device                    *driver.Device
	module                    *driver.Module
	tuning                    capability.Tuning
	model                     *deviceModel
	storage                   storage
	jumps, excursions, sweeps kernel
	groups                    groupShape // in place of sweeps, for a sparse model
	probes, copies, advance   *driver.Function
	transferBytes             int64 // the most in one copy of replicas or tallies
	info                      rf.Info

	// busy is held to use the device, and mu for the rest. A run lets go of mu while it waits, so
	// that other goroutines can fetch what has been gathered, and store.
	busy, mu                            sync.Mutex
	replicaMemory, tallyMemory, scratch driver.Ptr
	replicaStatus                       []replicaStatus
	tallyStatus                         []tallyStatus
	unsent                              []transfer
	unsentBytes                         int
	batch                               batch
	buffer                              buffer
	// failure is the error that left the replicas undefined, if any.
	failure error
}

// Open loads a form on one or more devices.
func Open(form *problem.Form, config rf.Config, path problem.Path, ordinals []int) (capability.Device, error) {
	var devices []*backend
	for _, ordinal := range ordinals {
		b, err := open(form, config, ordinal, defaultTuning)
		if err != nil {
			return nil, errors.Join(err, (&split{devices: devices}).Close())
		}
		b.SetPath(path)
		devices = append(devices, b)
	}
	if len(devices) == 1 {
		return devices[0], nil
	}
	return newSplit(devices), nil
}

func open(form *problem.Form, config rf.Config, ordinal int, t capability.Tuning) (*backend, error) {
	if config.Rule != mh.Metropolis && config.Rule != mh.Barker {
		return nil, fmt.Errorf("cuda: there is no acceptance rule %d", config.Rule)
	}
	if !(config.MaxBeta >= 0) {
		return nil, fmt.Errorf("cuda: the largest β is %v, and must be at least 0", config.MaxBeta)
	}
	device, err := driver.Open(ordinal)
	if err != nil {
		return nil, err
	}
	b := &backend{device: device, tuning: t}
	if err := b.load(form, config); err != nil {
		_ = device.Close() // the first error is the cause
		return nil, err
	}
	return b, nil
}

// batchMemoryShare keeps one part in this many of the free memory for a batch's legs and
// records.
const batchMemoryShare = 8

func (b *backend) load(form *problem.Form, config rf.Config) (err error) {
	// The module comes first, since a driver may turn out too old for it.
	ptx, functions := rowsPTX, map[string]**driver.Function{"copies": &b.copies, "advance": &b.advance}
	if form.Structure == nil {
		ptx, functions["probes"] = kernels.PTX(form.Dense == nil, form.Precision(config.MaxBeta).Wide), &b.probes
	}
	if b.module, err = b.device.Load(ptx); err != nil {
		return err
	}
	if b.model, err = loadModel(b.device, form, config); err != nil {
		return err
	}
	b.storage = b.model.storage()
	for name, function := range functions {
		if *function, err = b.module.Function(name); err != nil {
			return err
		}
	}
	if err := b.shapeKernels(); err != nil {
		return err
	}
	free, _, err := b.device.Memory()
	b.transferBytes = min(maxTransferBytes, free/batchMemoryShare/2)
	layout := "dense"
	if form.Dense == nil {
		layout = "sparse"
	}
	b.info = rf.Info{
		Name:    "cuda",
		Device:  b.device.Name,
		Storage: fmt.Sprintf("%s %s couplings, %s fields", layout, b.model.couplingType, b.model.fieldType()),
		Width:   b.width(),
		// A batch needs a task and a final state for each replica.
		ReplicaBytes: b.storage.bytes + sizeOf[deviceTask]() + bitBytes(form.N) + ceilDiv(b.groups.scratchBytes, warp),
		TallyBytes:   b.tallyBytes(),
		FreeBytes:    max(0, free-free/batchMemoryShare-b.groups.scratchBytes), // the last group may be part empty
	}
	return err
}

func (b *backend) width() int {
	if b.model.sparse() {
		return max(b.jumps.resident, warp*b.groupsAtOnce())
	}
	return max(b.jumps.resident, b.sweeps.resident)
}

// Tune implements capability.Tunable.
func (b *backend) Tune(t capability.Tuning) error {
	b.tuning = capability.Tuning{
		VariablesPerWarp: cmp.Or(t.VariablesPerWarp, defaultTuning.VariablesPerWarp),
		SharedBytes:      cmp.Or(t.SharedBytes, defaultTuning.SharedBytes),
		SharedOffset:     t.SharedOffset,
		WorkBudget:       cmp.Or(t.WorkBudget, defaultTuning.WorkBudget),
	}
	err := b.shapeKernels()
	b.info.Width = b.width()
	return err
}

func (b *backend) Info() rf.Info                   { return b.info }
func (b *backend) Placement() capability.Placement { return capability.Placement{} }

// lock takes mu, and the device too if it is needed. The caller defers the result.
func (b *backend) lock(needsDevice func() bool) (unlock func()) {
	b.mu.Lock()
	if !needsDevice() {
		return b.mu.Unlock
	}
	b.mu.Unlock()
	b.busy.Lock()
	b.mu.Lock()
	return func() {
		b.mu.Unlock()
		b.busy.Unlock()
	}
}

func always() bool { return true }

func (b *backend) SetPath(path problem.Path) {
	defer b.lock(always)()
	a := &b.model.arguments
	if a.pathBeta, a.pathSlope = path.Beta, path.Slope; path.Slope == 0 {
		a.pathBeta = math.MaxFloat64
	}
}

func (b *backend) Violation(replica int) float64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.replicaStatus[replica].violationInUnits()
}

func (b *backend) Resize(replicas, tallies int) error {
	defer b.lock(always)()
	if replicas < 0 || tallies < 0 {
		return fmt.Errorf("cuda: cannot hold %d replicas and %d tallies", replicas, tallies)
	}
	if max(replicas, tallies) > math.MaxInt32 {
		return fmt.Errorf("cuda: %w: %d replicas and %d tallies", memory.ErrTooLarge, replicas, tallies)
	}
	b.replicaStatus, b.tallyStatus, b.unsent, b.unsentBytes, b.failure = nil, nil, nil, 0, nil
	err := errors.Join(b.free(&b.replicaMemory, &b.tallyMemory, &b.scratch), b.buffer.free(b.device))
	if err == nil {
		b.replicaMemory, err = allocate(b.device, fmt.Sprintf("holding %d replicas", replicas), int64(replicas)*b.storage.bytes)
	}
	if err == nil {
		b.scratch, err = allocate(b.device, fmt.Sprintf("sweeping %d replicas", replicas), int64(ceilDiv(replicas, warp))*b.groups.scratchBytes)
	}
	if err == nil {
		b.tallyMemory, err = allocate(b.device, fmt.Sprintf("holding %d tallies", tallies), int64(tallies)*b.tallyBytes())
	}
	if err == nil {
		err = b.device.Memset(b.tallyMemory, 0, int64(tallies)*b.tallyBytes())
	}
	if err != nil {
		return fmt.Errorf("cuda: %w", err)
	}
	b.replicaStatus, b.tallyStatus = make([]replicaStatus, replicas), make([]tallyStatus, tallies)
	return nil
}

func (b *backend) Collect(tally int, ones []int64) error {
	defer b.lockToGather(nil, []int{tally})()
	if len(ones) != b.model.form.N {
		return fmt.Errorf("cuda: got %d counts for %d variables: need one count a variable", len(ones), b.model.form.N)
	}
	if err := b.gather(nil, []int{tally}); err != nil {
		return err
	}
	b.tallyStatus[tally].collect(ones)
	return nil
}

func (b *backend) Close() error {
	defer b.lock(always)()
	b.failure, b.buffer = fmt.Errorf("cuda: %w", driver.ErrClosed), buffer{}
	return b.device.Close()
}

// fail makes every later use of the replicas fail too, so that work left half done
// is never taken for a result. Resize starts afresh.
func (b *backend) fail(err error) error {
	b.failure = fmt.Errorf("cuda: %w", err)
	return b.failure
}

func (b *backend) free(pointers ...*driver.Ptr) (err error) {
	for _, p := range pointers {
		err = errors.Join(err, b.device.Free(*p))
		*p = 0
	}
	return err
}

func allocate(device *driver.Device, what string, bytes int64) (driver.Ptr, error) {
	at, err := device.Alloc(bytes)
	if errors.Is(err, driver.OutOfMemory) {
		return 0, fmt.Errorf("%w: %s needs %.1f MB more of GPU memory: %w", memory.ErrTooLarge, what, float64(bytes)/1e6, err)
	}
	return at, err
}

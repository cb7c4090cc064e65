package cpu

import (
	"math"
	"sync"
	"unsafe"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// maxDenseInLanes is the size up to which a dense model is swept as a sparse one is.
const maxDenseInLanes = 64

// sweepLayout says which groupSweeper a model uses.
type sweepLayout int

const (
	byRows sweepLayout = iota
	inLanes
	inCells
)

// width returns the most members of a group.
func (w sweepLayout) width() int {
	if w == inCells {
		return simd.WideCell
	}
	return simd.Lanes
}

// settings are what New has decided before it knows the types.
type settings struct {
	form      *problem.Form
	config    rf.Config
	path      simd.Path
	precision problem.Precision
	// preferFixed lets tests sweep small models in fixed point.
	preferFixed bool
}

// layout is the model as the kernels read it. All replicas and goroutines share it.
type layout[F simd.Field, R simd.Coupling] struct {
	settings
	kernels simd.Kernels[F, R]
	costs   kernelCosts

	unit      float64 // of fields and couplings
	deltaUnit float64 // the energy of a delta of 1 (see simd.Kernels)
	steps     [2]F    // the change in a variable that flips, by its bit before
	rows      []R     // the dense rows, or the values of the sparse ones
	base      []F     // the fields when every bit is clear, padded with NaN

	modelDigest digest

	sweeps         sweepLayout
	levels         levels
	laneSchedule   func() *laneSchedule[F]
	cellSchedule   func() []int32
	diagonalBlocks func() []diagonalBlock[F]

	// A task of fixedFromSteps or more is swept in fixed point, if that is not nil.
	fixedPoint     *fixedPoint
	fixedFromSteps int64
}

func load[F simd.Field](s settings) (rf.Backend, error) {
	var values []float64
	switch d := s.form.Dense; {
	case d == nil:
		values = s.form.Sparse.Value
	case d.I8 != nil:
		return newBackend[F](s, d.I8, d.Unit), nil
	case d.I16 != nil:
		return newBackend[F](s, d.I16, d.Unit), nil
	default:
		values = d.F64
	}
	if s.precision.Wide {
		return newBackend[float64](s, values, 1), nil
	}
	if err := memory.Check("the model in single precision", 4*float64(len(values))); err != nil {
		return nil, err
	}
	narrow := memory.Matrix[float32](len(values))
	for k, w := range values {
		narrow[k] = float32(w / s.precision.Unit)
	}
	return newBackend[float32](s, narrow, s.precision.Unit), nil
}

func newBackend[F simd.Field, R simd.Coupling](s settings, rows []R, unit float64) rf.Backend {
	f := s.form
	l := &layout[F, R]{
		settings: s, kernels: simd.For[F, R](s.path),
		unit: unit, deltaUnit: unit * f.Step(), steps: [2]F{F(f.Step()), F(-f.Step())},
		rows: rows, base: make([]F, simd.Block*f.Words()),
	}
	l.costs = l.fieldCosts()
	for i, linear := range f.Linear {
		sum := 0.0
		if f.Spin {
			for _, w := range l.row(i) {
				sum += float64(w)
			}
		}
		l.base[i] = F(linear/unit - sum)
	}
	pad(l.base[f.N:])
	l.modelDigest = l.digestModel()
	l.levels = findLevels(f)
	if sweeps := l.fixedFromSweeps(); sweeps > 0 {
		if grain := l.chooseGrain(); grain > 0 {
			l.fixedFromSteps, l.fixedPoint = sweeps*int64(f.N), l.planFixedPoint(grain)
		}
	}
	switch {
	case l.levels.maxLevel > 0:
		l.sweeps, l.cellSchedule = inCells, lazyPlan(f, func() []int32 { return l.levels.planCells(f) })
	case f.Dense == nil || f.N <= maxDenseInLanes:
		l.sweeps, l.laneSchedule = inLanes, lazyPlan(f, l.planLanes)
	default:
		l.diagonalBlocks = lazyPlan(f, l.planDiagonalBlocks)
	}
	return &backend[F, R]{layout: l}
}

// lazyPlan builds the schedule of a sweep at once for a small model, and on first use for a
// large one, since a run of jumps does not need its memory.
func lazyPlan[T any](f *problem.Form, plan func() T) func() T {
	const maxEagerTerms = 1 << 18 // a schedule of a few megabytes
	once := sync.OnceValue(plan)
	if int64(f.N)+f.Couplings <= maxEagerTerms {
		once()
	}
	return once
}

// inFixedPoint reports whether a task of sweeps of that many steps runs in fixed point.
func (l *layout[F, R]) inFixedPoint(steps int64) bool {
	return l.fixedPoint != nil && steps >= l.fixedFromSteps
}

// width returns the number of tasks of sweeps that run at full speed.
func (l *layout[F, R]) width() int {
	switch {
	case l.path == simd.Portable:
		return simd.Lanes / 2
	case l.sweeps == inCells && l.form.N*l.kernels.CellsFor(simd.WideCell).Words() > maxWordsInWideCells:
		return simd.WideCell / 2
	}
	return l.sweeps.width()
}

// row returns the couplings of a variable: with padding if dense, and in the
// order of its columns if sparse.
func (l *layout[F, R]) row(i int) []R {
	if d := l.form.Dense; d != nil {
		return l.rows[i*d.Stride:][:d.Stride]
	}
	return l.rows[l.form.Sparse.Start[i]:l.form.Sparse.Start[i+1]]
}

// columns returns the neighbours of a variable of a sparse model.
func (l *layout[F, R]) columns(i int) []int32 {
	s := l.form.Sparse
	return s.Column[s.Start[i]:s.Start[i+1]]
}

// factor turns a delta into βΔ·log₂e.
func (l *layout[F, R]) factor(beta float64) F { return capped[F](beta * l.deltaUnit * math.Log2E) }

// capped keeps a factor, or its inverse, finite: zero times it is then not NaN,
// and any other delta times it still saturates a weight.
func capped[F simd.Field](factor float64) F {
	limit := 0x1p100
	if sizeOf[F]() == 8 {
		limit = 0x1p1000
	}
	if factor > limit {
		return F(limit)
	}
	return F(factor)
}

// pad marks sites that do not exist.
func pad[F simd.Field](fields []F) {
	for i := range fields {
		fields[i] = F(math.NaN())
	}
}

func sizeOf[F simd.Field]() int {
	var field F
	return int(unsafe.Sizeof(field))
}

// roundUp returns the first multiple of a power of two that is n or more.
func roundUp(n, multiple int) int { return (n + multiple - 1) &^ (multiple - 1) }

// resized returns a slice of n aligned elements, whose values are unspecified.
func resized[T any](buffer []T, n int) []T {
	if n > cap(buffer) {
		return memory.Aligned[T](n)
	}
	return buffer[:n]
}

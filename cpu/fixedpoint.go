package cpu

import (
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
)

const (
	// A task of sweeps runs in fixed point from these sizes on. Rows of float32 are the quickest
	// of the others, and a short task must also pay for its fine energy.
	minFixedSites, minFixedSitesIfLong, minFixedSitesIfShort = 512, 768, 1800
	// longTaskSweeps make a task long.
	longTaskSweeps = 16
	// maxFixedBytes bounds the second copy of a model, which must also leave half of the free memory.
	maxFixedBytes = 1 << 29
	// From minSitesToPrefetch on, the coarse couplings outgrow a usual L3 cache.
	minSitesToPrefetch = 2500
	// fineSteps of a coupling make one coarse step.
	fineSteps = 256
	// maxSlackShare bounds the slack, as a share of a typical field. More would leave too many steps in doubt.
	maxSlackShare = 1.0 / 16
)

// fixedPoint is a dense model whose coefficients are whole multiples of a grain. The grain is about
// what float32 leaves of the largest field, and no sum of them rounds.
//
// A field is coarse·coarseGrains + fine, in grains. Its coarse part is its base plus its coarse
// couplings to the sites that are set, and its fine part its rest plus step times the fine ones.
type fixedPoint struct {
	kernels      *simd.Fixed
	pull         func(fields *[simd.Block]int32, panel []simd.PanelRow, log []int32, q *simd.FlipQueue)
	grain        float64
	step         int64 // the change in a variable that is set
	coarseGrains int64
	origin       int64 // the energy with no site set
	slack        int32 // exceeds every fine part by half, in coarse steps

	bases, rests []int32           // by simd.FieldSlot, and by site
	panels       [][]simd.PanelRow // the coarse couplings, by block
	fine         []int8            // nil if every fine part is zero
	fineStride   int
}

// fixedBytes returns the memory of a fixedPoint of n sites, and of a replica's fixedFields.
func fixedBytes(n int) (model, replica int64) {
	padded := int64(roundUp(n, simd.DotSites))
	return int64(n) * (3*padded + 2*simd.Block), 4*padded + padded/2 + replicaOverhead/2
}

// fixedFromSweeps returns the length from which a task is faster in fixed point, or zero if none is.
func (l *layout[F, R]) fixedFromSweeps() int64 {
	n := l.form.N
	_, single := any(l.rows).([]float32)
	switch bytes, _ := fixedBytes(n); {
	case l.form.Dense == nil || bytes > maxFixedBytes || memory.Check("the model in fixed point", 2*float64(bytes)) != nil:
		return 0
	case l.preferFixed || n >= minFixedSitesIfShort || n >= minFixedSites && !single:
		return 1
	case n >= minFixedSitesIfLong:
		return longTaskSweeps
	}
	return 0
}

// chooseGrain returns the finest grain at which any simd.FixedRowsAtOnce coarse rows add up in an int16,
// or zero if that does not suit the model.
func (l *layout[F, R]) chooseGrain() float64 {
	f := l.form
	norms, widest := make([]float64, f.N), 0.0
	for i := range norms {
		top, squares := largest(l.row(i))
		norms[i], widest = l.unit*math.Sqrt(squares), max(widest, l.unit*top)
	}
	slices.Sort(norms)
	grain := widest / (math.MaxInt16 - simd.FixedRowsAtOnce) / fineSteps
	// A mean fine part is a quarter of a coarse step, and the slack allows for half of them.
	slack := fineSteps * grain * float64(f.Scale.MaxDegree) / 8
	if !(grain > 0x1p-1000) {
		return 0
	}
	if l.precision.Exact || f.Dense.F64 == nil {
		grain = math.Ldexp(2, math.Ilogb(grain)) // whole couplings stay whole
	}
	// A grain is about what float32 resolves. In place of float64 it must keep to the tolerance even if
	// all its errors add up, as those of equal couplings do.
	rounding := l.config.MaxBeta * f.Step() * grain / 2 * float64(f.Scale.MaxDegree+1)
	tooCoarse := l.precision.Exact && grain > f.Scale.Quantum || l.precision.Wide && !(rounding <= problem.Tolerance)
	if tooCoarse || slack > maxSlackShare*norms[f.N/2] || !(2*f.Scale.MaxField < simd.MaxFixedField*fineSteps*grain) {
		return 0
	}
	return grain
}

// largest returns the sum of the sizes of the simd.FixedRowsAtOnce largest couplings, and the sum of all squares.
func largest[R simd.Coupling](row []R) (sum, squares float64) {
	var top [simd.FixedRowsAtOnce]float64 // ascending
	for _, w := range row {
		size := math.Abs(float64(w))
		squares += size * size
		for k := 0; k < len(top) && size > top[k]; k++ {
			top[max(k-1, 0)], top[k] = top[k], size
		}
	}
	for _, size := range top {
		sum += size
	}
	return sum, squares
}

func (l *layout[F, R]) planFixedPoint(grain float64) *fixedPoint {
	n, step, low := l.form.N, int64(l.form.Step()), int64(l.form.Low())
	m := &fixedPoint{
		kernels: &l.kernels.Fixed, pull: l.kernels.Pull, grain: grain, step: step, coarseGrains: step * fineSteps, fineStride: roundUp(n, simd.DotSites),
		bases: make([]int32, len(l.base)), rests: make([]int32, n),
	}
	m.panels = slices.Collect(slices.Chunk(memory.Matrix[simd.PanelRow](l.form.Words()*(n+1)), n+1))
	if n >= minSitesToPrefetch {
		m.pull = l.kernels.PullAhead
	}
	coarse, fine := make([]int16, m.fineStride), make([]int8, m.fineStride)
	if l.form.Scale.Quantum < grain*float64(m.coarseGrains) || !l.precision.Exact {
		m.fine = memory.Matrix[int8](n * m.fineStride)
	}
	var twiceOrigin, widest int64
	for i := range n {
		if m.fine != nil {
			fine = m.fine[i*m.fineStride:]
		}
		sum, fineSum, fineSizes := splitRow(coarse, fine, l.row(i)[:n], l.unit/grain)
		for block, panel := range m.panels {
			panel[i] = simd.PanelRow(coarse[block*simd.Block:])
		}
		// The base takes half of the fine couplings, which centres the fine part on zero.
		linear := int64(math.RoundToEven(l.form.Linear[i] / grain))
		base := int64(math.Round((float64(linear+low*sum) + float64(step*fineSum)/2) / float64(m.coarseGrains)))
		rest := linear + low*sum - base*m.coarseGrains
		m.bases[simd.FieldSlot(i)], m.rests[i] = int32(base), int32(rest)
		twiceOrigin += low * (2*linear + low*sum)
		centre := 2*rest + step*fineSum
		widest = max(widest, max(centre, -centre)+step*fineSizes)
	}
	m.origin, m.slack = twiceOrigin/2, int32(widest/(2*m.coarseGrains))+2
	return m
}

// coarseSlots and fineSlots are those of the first simd.DotSites sites, after which they repeat.
var coarseSlots, fineSlots = func() (coarse, fine [simd.DotSites]uint8) {
	for site := range coarse {
		coarse[site], fine[site] = uint8(simd.CoarseSlot(site)), uint8(simd.FineSlot(site))
	}
	return coarse, fine
}()

// splitRow rounds scale times a row. It returns its sum, and the sums of its fine parts and of their sizes.
func splitRow[R simd.Coupling](coarse []int16, fine []int8, row []R, scale float64) (sum, fineSum, fineSizes int64) {
	for j, w := range row {
		whole, first := int64(math.RoundToEven(float64(w)*scale)), j&^(simd.DotSites-1)
		low := int64(int8(whole))
		coarse[first+int(coarseSlots[uint8(j)])], fine[first+int(fineSlots[uint8(j)])] = int16((whole-low)/fineSteps), int8(low)
		sum, fineSum, fineSizes = sum+whole, fineSum+low, fineSizes+max(low, -low)
	}
	return sum, fineSum, fineSizes
}

// energy returns that of a state, given the sums of the coarse and the fine deltas that lead to it from no site set.
func (m *fixedPoint) energy(coarse, fine int64) float64 {
	return m.grain * float64(m.origin+m.step*(coarse*m.coarseGrains+fine))
}

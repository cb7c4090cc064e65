package cpu

import (
	"math"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/rf"
)

// kernelCosts are the measured nanoseconds of a path's kernels, for float32 fields. The
// benchmarks report how well they fit, as cost/time.
type kernelCosts struct {
	pick    float64 // at one level of the tree
	weigh   float64 // a site, in a whole pass
	reweigh float64 // a site on its own
	bound   float64 // a site, in a pass that finds bounds
	addRow  float64 // a site
	scan    float64 // a step of one replica of Lanes, in a sweep by rows

	// A visit to a site of one replica of Lanes, and a neighbour in that visit.
	laneVisit, laneEntry float64
	cellVisit, cellEntry float64
	// The time of a visit to a cell of 32 and of 64 replicas, over that for 16.
	cell32, cell64 float64

	wide float64 // the factor for float64 fields
}

var pathCosts = [...]kernelCosts{
	simd.Portable: {pick: 35, weigh: 7.5, bound: 3.5, reweigh: 22, addRow: 0.8, scan: 12, laneVisit: 14, laneEntry: 0.9, cellVisit: 7, cellEntry: 0.15, wide: 1.1},
	simd.AVX2:     {pick: 32, weigh: 0.36, bound: 0.24, reweigh: 13, addRow: 0.065, scan: 1.2, laneVisit: 1, laneEntry: 0.07, cellVisit: 0.42, cellEntry: 0.03, cell32: 1.3, cell64: 2.2, wide: 1.8},
	simd.AVX512:   {pick: 28, weigh: 0.18, bound: 0.14, reweigh: 6.5, addRow: 0.048, scan: 0.8, laneVisit: 0.5, laneEntry: 0.035, cellVisit: 0.42, cellEntry: 0.03, cell32: 1.1, cell64: 1.3, wide: 1.8},
}

// Nanoseconds of the bookkeeping, which is the same on every path.
const (
	taskCost      = 70
	legCost       = 50
	subsetCost    = 2   // to check, gather and map one variable of a leg
	jumpCost      = 70  // the holding time and the flip
	neighbourCost = 1.5 // to apply a flip to a sparse field
	groupCost     = 50  // for a task to join a group of sweeps
	sweepCost     = 22  // to record a sweep
	scanFlipCost  = 8
	fixedTaskCost = 200 // to seed the generators of a task in fixed point

	// A jump waits cacheMissCost for memory in a model much larger than cacheMissSites.
	cacheMissCost, cacheMissSites = 600, 200_000
)

// fieldCosts returns the costs for the layout's path and fields.
func (l *layout[F, R]) fieldCosts() kernelCosts {
	p := pathCosts[l.path]
	if l.precision.Wide {
		p.weigh, p.bound, p.addRow, p.scan = p.wide*p.weigh, p.wide*p.bound, p.wide*p.addRow, p.wide*p.scan
		p.reweigh, p.laneEntry = math.Sqrt(p.wide)*p.reweigh, math.Sqrt(p.wide)*p.laneEntry
	}
	return p
}

func (b *backend[F, R]) Cost(w rf.Workload) float64 {
	if w.Sweeps {
		return taskCost + b.sweepsCost(w)
	}
	return taskCost + b.jumpsCost(w)
}

func (l *layout[F, R]) meanDegree() float64 {
	return 2 * float64(l.form.Couplings) / float64(max(l.form.N, 1))
}

func (l *layout[F, R]) jumpsCost(w rf.Workload) float64 {
	p, n := l.costs, float64(max(l.form.N, 1))
	size, leg := n, float64(legCost)
	if w.SubsetSize > 0 {
		size = float64(w.SubsetSize)
		leg += subsetCost * size
	}
	pass, depth := p.weigh*float64(roundUp(int(size), simd.Lanes)), max(1, math.Ceil(math.Log2(size)/treeLevelBits))
	jump, closing := jumpCost+p.pick*depth, 0.0
	switch {
	case l.form.Dense == nil:
		touched := 1 + l.meanDegree()*size/n
		jump += neighbourCost*l.meanDegree() + min(pass, p.reweigh*touched) + cacheMissCost*size/(size+cacheMissSites)
	case size >= minSitesInBounds:
		jump += p.bound * size
	default:
		jump += pass
	}
	if l.form.Dense != nil && w.SubsetSize > 0 {
		// About half the jumps undo another, and add no row when the leg closes.
		// At most about a quarter of a subset ends a leg changed.
		closing = min(w.Jumps/2, w.Legs*size/4) * p.addRow * n
	}
	return w.Legs*(leg+pass) + w.Jumps*jump + closing
}

// transposesPerVisit is how many sites are packed or unpacked in the time of one visit to a
// cell.
const transposesPerVisit = 6

// fixedScanShare is the time of a step with no flip in fixed point, over that in floats.
const fixedScanShare = 1.2

func (l *layout[F, R]) sweepsCost(w rf.Workload) float64 {
	p, n := l.costs, float64(max(l.form.N, 1))
	overhead := groupCost + sweepCost*w.Steps/n
	if l.inFixedPoint(int64(min(w.Steps, rf.MaxSteps))) {
		// A coarse row takes about two thirds of the time of a row of float32, and a fine one a quarter.
		p = pathCosts[l.path]
		settling := min(w.Jumps, n/3) * p.addRow * n / 4
		return overhead + fixedTaskCost + settling + w.Steps*p.scan*fixedScanShare + w.Jumps*(scanFlipCost+p.addRow*n*2/3)
	}
	step, members := p.laneVisit+p.laneEntry*l.meanDegree(), float64(min(max(w.Together, 1), l.width()))
	switch l.sweeps {
	case byRows:
		step, overhead = p.scan, overhead+w.Jumps*(scanFlipCost+p.addRow*n)
	case inCells:
		step = p.cellVisit + p.cellEntry*l.levels.entries
	}
	transposing := n * p.cellVisit / transposesPerVisit
	switch {
	case l.path == simd.Portable:
	case members > simd.WideCell/2:
		step *= p.cell64 * simd.Lanes / members
	case members > simd.Lanes:
		step *= p.cell32 * simd.Lanes / members
	default:
		step *= simd.Lanes / members
	}
	return overhead + transposing + w.Steps*step
}

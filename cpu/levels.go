package cpu

import (
	"math"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/problem"
)

const (
	// maxSitesInCells bounds the cells of one worker at 64 MB.
	maxSitesInCells = 1 << 21
	// maxWordsInWideCells is the size up to which the widest cells stay in the L2 cache.
	maxWordsInWideCells = 1 << 16
	// maxRepeats bounds the mean ratio of a coupling to the smallest. A visit to a cell lists
	// a neighbour that many times, so beyond it lanes are faster.
	maxRepeats = 4
)

// levels describes a model in which every flip changes the energy by level·delta, for an
// integer level within ±maxLevel. The zero value stands for any other model.
type levels struct {
	smallest float64 // of the couplings
	delta    float64
	maxLevel int
	entries  float64 // the neighbours of a mean visit
}

// findLevels needs couplings that are multiples of the smallest, and linear terms
// that are multiples of half the change that it makes to a field.
func findLevels(f *problem.Form) levels {
	if f.Couplings == 0 || f.N > maxSitesInCells || f.Scale.MaxDegree > math.MaxInt8 {
		return levels{}
	}
	var columns []int32
	var values []float64
	smallest := math.Inf(1)
	for i := range f.N {
		columns, values = f.Neighbours(i, columns, values)
		for _, w := range values {
			if size := math.Abs(w); size < smallest {
				smallest = size
			}
		}
	}
	unit, maxLevel, repeats := smallest*f.Step()/2, 0.0, 0.0
	isMultiple := func(x, of float64) bool { return math.RoundToEven(x/of)*of == x }
	for i, linear := range f.Linear {
		sum, sizes := 0.0, 0.0
		columns, values = f.Neighbours(i, columns, values)
		for _, w := range values {
			if !isMultiple(w, smallest) {
				return levels{}
			}
			sum, sizes = sum+w, sizes+math.Abs(w)
		}
		middle, spread := linear+sum*(1+f.Low())/2, sizes*f.Step()/2
		repeats += sizes / smallest
		maxLevel = math.Round(max(maxLevel, (math.Abs(middle)+spread)/unit))
		if !(maxLevel <= math.MaxInt8) || !isMultiple(linear, unit) {
			return levels{}
		}
	}
	if repeats > maxRepeats*2*float64(f.Couplings) {
		return levels{}
	}
	return levels{smallest: smallest, delta: unit * f.Step(), maxLevel: int(maxLevel), entries: repeats / float64(f.N)}
}

// planCells returns the model in the order of a sweep, as simd.Cells reads it.
func (v levels) planCells(f *problem.Form) []int32 {
	var columns, plus, minus []int32
	var values []float64
	list := func(i int) (base int8) {
		plus, minus = plus[:0], minus[:0]
		columns, values = f.Neighbours(i, columns, values)
		for e, w := range values {
			for repeats := int(math.Abs(w)/v.smallest + 0.5); repeats > 0; repeats-- {
				if w > 0 {
					plus = append(plus, columns[e])
				} else {
					minus = append(minus, columns[e])
				}
			}
		}
		return int8(math.Round(f.Linear[i]*f.Step()/v.delta) + f.Low()*float64(len(plus)-len(minus)))
	}
	shapes, length := make([]int32, f.N), 0
	for i := range shapes {
		parity := list(i) & 1
		shapes[i] = int32(parity)<<24 | int32(simd.VisitLength(len(plus), 0)<<12|simd.VisitLength(0, len(minus)))
		length += simd.VisitLength(len(plus), len(minus))
	}
	schedule := make([]int32, 0, length)
	for _, i := range sweepOrder(f, shapes) {
		base := list(int(i))
		schedule = simd.AppendVisit(schedule, i, base, plus, minus, int32(simd.Block*f.Words()))
	}
	return schedule
}

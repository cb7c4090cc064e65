// Package simd holds the inner loops of the CPU back end. Each kernel has a
// portable version in Go, and AVX2 and AVX-512 versions that _asm generates.
// The assembly checks no bounds: callers keep to the lengths stated here.
package simd

import "fmt"

// Lanes is the number of sites, or of replicas, that a kernel handles at once.
const Lanes = 16

// Block is the number of sites in a word of a packed state.
const Block = 64

// MinWeightOverBound is the smallest ratio of a Metropolis weight to its bound from AddBound:
// a chord of 2ʸ between two integers exceeds it by at most 6.2%.
const MinWeightOverBound = 0.94

// Path is a set of kernels. Later paths are faster.
type Path int

// The paths.
const (
	Portable Path = iota
	AVX2
	AVX512
)

// String names the path for people to read.
func (p Path) String() string { return [...]string{"portable", "AVX2", "AVX-512"}[p] }

// Setting returns the value of GPUSAMPLE_SIMD that caps the choice at this path.
func (p Path) Setting() string { return [...]string{"off", "avx2", "avx512"}[p] }

// Choose returns the fastest path that the processor has and that a value of
// GPUSAMPLE_SIMD allows. The empty value allows all.
func Choose(setting string) (Path, error) {
	if setting == "" {
		return Best(), nil
	}
	for p := range AVX512 + 1 {
		if setting == p.Setting() {
			return min(p, Best()), nil
		}
	}
	return Portable, fmt.Errorf("GPUSAMPLE_SIMD is %q, and must be avx512, avx2 or off", setting)
}

// Field is a type that holds fields.
type Field interface{ float32 | float64 }

// Coupling is a type that holds dense rows: integers, or the type of the fields.
type Coupling interface {
	int8 | int16 | float32 | float64
}

// Streams is the state of one xoshiro128+ generator for each lane:
// word k of lane l is element k·Lanes + l.
type Streams = [4 * Lanes]uint32

// Kernels are the loops for fields of type F and dense rows of type R. An array of two is
// indexed by mh.Rule.
//
// The delta of a site is the energy change of flipping it, in the units of the fields: its
// field if its bit is clear, and minus its field if it is set. A factor turns a delta into
// βΔ·log₂e, and must be finite. A site whose field is NaN is padding, and never flips.
type Kernels[F Field, R Coupling] struct {
	Common

	// Weigh sets each site's weight to its acceptance probability, to within 2⁻¹²⁶,
	// and to zero if that is under 2⁻¹²⁷. len(fields) is a positive multiple of Lanes.
	Weigh [2]func(weights []float32, fields []F, state []uint64, factor F)
	// AddWeigh adds step·row to the fields, and does Weigh in the same pass.
	AddWeigh [2]func(weights []float32, fields []F, state []uint64, factor F, row []R, step F)
	// AddBound is AddWeigh with a cheap upper bound in place of each weight. A bound is at
	// most 1, and lies between the Metropolis weight and that weight divided by
	// MinWeightOverBound. len(fields) is a positive multiple of Block. sums[k·Lanes + l]
	// becomes the sum of the bounds in lane l of block k. It may prefetch a row's length of
	// couplings from next.
	AddBound func(bounds, sums []float32, fields []F, state []uint64, factor F, row []R, step F, next *R)
	// Reweigh brings the results of Weigh and Sum up to date, after changes to the
	// touched sites alone. There is at least one.
	Reweigh [2]func(weights []float32, fields []F, state []uint64, factor F, sums []float32, touched []int32)

	// AddRows adds steps[k]·rows[offsets[k]:] to the fields for each k, of which there
	// are from 1 to Block. len(fields) is a positive multiple of Block.
	AddRows func(fields []F, rows []R, offsets []int, steps []F)
	// AddBlock applies the flips that Scan accepted: where bit l of flipped[j] is set, it adds
	// steps[j][l]·rows[j·stride:] to the fields of replica l, for the first lanes. Each
	// has that many sites, a positive multiple of Block.
	AddBlock func(fields *[Lanes]*F, sites int, rows []R, stride int, flipped *[Block]uint16, steps *[Block][Lanes]F, lanes int)

	// Visit proposes a flip at one or more sites in turn, in at least the first lanes
	// of Lanes replicas. Bit l of masks[i] is site i of replica l. Visit k is to site
	// visits[2k], whose field is bases[k] plus those of the next visits[2k+1] values
	// whose columns are set: a positive, even number. Lane l flips if factors[l]·delta
	// is under thresholds[k·Lanes + l], and adds to its deltas and flips.
	Visit func(masks []uint16, visits []int32, bases []F, columns []int32, values []F, thresholds []float32,
		factors *[Lanes]F, deltas *[Lanes]float64, flips *[Lanes]int32, lanes int)
	// Scan is Visit for the Block of sites from first on, of replicas that keep their
	// fields. All Lanes pointers must be valid. It follows the fields through the couplings
	// within the block, and leaves them as they were. Bit l of flipped[j] says that
	// replica l has flipped site j, and steps[j][l] is then its change: step, or −step if it was set.
	Scan func(flipped *[Block]uint16, steps *[Block][Lanes]F, masks *[Block]uint16, fields *[Lanes]*F, first int,
		diagonal *[Block][Block]F, step F,
		thresholds []float32, factors *[Lanes]F, deltas *[Lanes]float64, flips *[Lanes]int32, lanes int)
}

// Common are the loops that do not depend on how a model is stored.
type Common struct {
	Fixed
	Scoring
	cells [3]Cells // see CellsFor

	// Sum sets sums[k] to the sum of the k-th Lanes weights. len(sums) is a positive
	// multiple of Lanes.
	Sum func(sums, weights []float32)
	// Resum does Sum for k = t>>shift, for each of one or more touched t.
	Resum func(sums, weights []float32, touched []int32, shift uint64)
	// Pick maps a uniform number in [0, 1) to an index, with probability in
	// proportion to its weight, and returns the sum of the weights. The index is
	// in range, and its weight is positive unless all are zero.
	Pick func(weights *[Lanes]float32, uniform float64) (index int, total float64)

	// Thresholds draws, for at least the first lanes of every Lanes elements, the
	// value of βΔ·log₂e under which a sweep accepts. len(to) is a positive multiple of Lanes.
	Thresholds [2]func(to []float32, streams *Streams, lanes int)

	// AddCounts adds amount to ones[i] for each set bit i. len(ones) is a positive
	// multiple of Lanes.
	AddCounts func(ones []int64, state []uint64, amount int64)
	// CarrySave adds the bits of a and b to those of sums, which is not empty, and sets the carries. Those may overwrite a or b.
	CarrySave func(sums, carries, a, b []uint64)
	// Insert ORs a packed state, which is not empty, into one lane of the masks.
	Insert func(masks []uint16, state []uint64, lane uint64)
	// Extract sets a packed state, which is not empty, from one lane of the masks.
	Extract func(state []uint64, masks []uint16, lane uint64)
}

// For returns the kernels of a path that the processor has.
func For[F Field, R Coupling](path Path) Kernels[F, R] {
	for _, kernels := range generated(path) {
		if k, ok := kernels.(Kernels[F, R]); ok {
			return k
		}
	}
	return Kernels[F, R]{
		Common: Common{
			Sum: sum, Resum: resum, Pick: pick, AddCounts: addCounts, CarrySave: carrySave, Insert: insert, Extract: extract,
			cells:      [3]Cells{cellWidth(Lanes).cells(), cellWidth(2 * Lanes).cells(), cellWidth(WideCell).cells()},
			Fixed:      Fixed{gauge, walk, pull, pull, dot},
			Scoring:    Scoring{lookUp, score},
			Thresholds: both(metropolis.thresholds, barker.thresholds),
		},
		Weigh:    both(weigher[F, R]{metropolis}.weigh, weigher[F, R]{barker}.weigh),
		AddWeigh: both(weigher[F, R]{metropolis}.addWeigh, weigher[F, R]{barker}.addWeigh),
		Reweigh:  both(weigher[F, R]{metropolis}.reweigh, weigher[F, R]{barker}.reweigh),
		AddBound: addBound[F, R],
		AddRows:  addRows[F, R],
		AddBlock: addBlock[F, R],
		Scan:     scan[F],
		Visit:    visit[F],
	}
}

// both lists a kernel for each rule.
func both[T any](forMetropolis, forBarker T) [2]T { return [2]T{forMetropolis, forBarker} }

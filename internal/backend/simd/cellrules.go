package simd

import "math"

// AcceptTable holds at uint8(level) the probability of a flip, rounded by Cutoff.
// It must not increase with the level.
type AcceptTable = [256]int16

// Cutoff rounds a probability down to a multiple of 1/65536, offset to fit an int16. A random
// int16 below the cutoff accepts. One that equals it must accept with probability rest.
func Cutoff(probability float64) (cutoff int16, rest float64) {
	whole := min(int32(probability*0x1p16), math.MaxUint16)
	return int16(whole + math.MinInt16), probability*0x1p16 - float64(whole)
}

// CellRules are the cutoffs of each lane of a cell. The generator of the kernels knows its layout.
type CellRules struct {
	// The levels of a site are all even or all odd, so each parity has a book of its own.
	books   [2]book
	Cutoffs [WideCell]*AcceptTable
}

// book holds each lane's floor, below which its cutoff stays the same, and the pages from there on.
type book struct {
	floors [WideCell]int8
	count  int64
	_      [56]byte // aligns the pages
	pages  [maxPages]page
}

// page lets a byte shuffle look up sixteen levels, two apart, for some of each sixteen lanes.
type page struct {
	firsts    [WideCell]int8
	gates     [WideCell]uint8 // averaged with a level less the first, a gate gives the shuffle's index
	low, high [WideCell]uint8 // the bytes of the cutoffs, counted from zero
}

const (
	pageLevels           = 2 * Lanes
	maxPages             = Lanes * len(AcceptTable{}) / pageLevels
	gateOpen, gateClosed = 0xdf, 0xff
)

// Bind makes the kernels follow the Cutoffs of the first lanes, for levels within ±maxLevel.
// Neighbouring lanes that share their AcceptTable share pages.
func (r *CellRules) Bind(lanes, maxLevel int) {
	for parity := range r.books {
		b, lowest := &r.books[parity], -maxLevel+(maxLevel+parity)&1
		b.count = 0
		b.page(0)
		for from, to, used := 0, 0, 0; from < lanes; from = to {
			c := r.Cutoffs[from]
			if from%Lanes == 0 {
				used = 0
			}
			for to < min(lanes, from&^(Lanes-1)+Lanes) && r.Cutoffs[to] == c {
				to++
			}
			floor := lowest
			for floor+2 <= maxLevel && c[uint8(floor+2)] == c[uint8(floor)] {
				floor += 2
			}
			fill(b.floors[from:to], int8(floor))
			for first := floor; first <= maxLevel && c[uint8(first)] > math.MinInt16; first, used = first+pageLevels, used+1 {
				b.page(used).write(c, from, to, first, min(first+pageLevels-1, maxLevel))
			}
		}
	}
}

var blankPage = func() (p page) {
	fill(p.gates[:], gateClosed)
	return p
}()

// page returns the k-th page, which is blank if it is new.
func (b *book) page(k int) *page {
	if int64(k) == b.count {
		b.pages[k], b.count = blankPage, b.count+1
	}
	return &b.pages[k]
}

func (p *page) write(c *AcceptTable, from, to, first, last int) {
	fill(p.firsts[from:to], int8(first))
	fill(p.gates[from:to], gateOpen)
	for level, at := first, from&^(Lanes-1); level <= last; level, at = level+2, at+1 {
		cutoff := uint16(c[uint8(level)]) ^ 0x8000
		p.low[at], p.high[at] = uint8(cutoff), uint8(cutoff>>8)
	}
}

func fill[T any](values []T, value T) {
	for k := range values {
		values[k] = value
	}
}

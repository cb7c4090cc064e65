package simd

import (
	"math"
	"math/bits"
	"unsafe"
)

// FixedRowsAtOnce rows are summed in int16 before they reach the fields.
const FixedRowsAtOnce = 4

// MaxWalks is the most replicas that Walk takes at once.
const MaxWalks = 32

// DotSites is the number of sites that Dot takes at once.
const DotSites = 256

// MaxFixedField bounds the size of a coarse field.
const MaxFixedField = 1 << 29

// Fixed are the kernels that sweep one replica of a dense model in fixed point. A coupling is
// a coarse int16 and a fine int8. The coarse parts alone keep each field to within a slack.
// A site's field and threshold lie at FieldSlot, and its couplings at CoarseSlot and FineSlot.
type Fixed struct {
	// Gauge starts a walk whose State and Left are set. A site will flip if its delta is under its Limit.
	Gauge func(w *BlockWalk, fields *[Block]int32, thresholds *[Block]float32, scale float32, slack int32)
	// Walk takes the listed walks through the block whose first site is given, and pushes their flips. They take turns,
	// since each flip waits for the one before. It returns those that have stopped at a site that the slack leaves in doubt.
	Walk func(walks *[MaxWalks]BlockWalk, listed uint32, panel []PanelRow, first int, log []int32, slack int32) (doubts uint32)
	// Pull adds the rows of a queue's rises to the fields of a block, and subtracts those of its falls.
	// It overwrites FixedRowsAtOnce entries of the log past each tail.
	Pull func(fields *[Block]int32, panel []PanelRow, log []int32, q *FlipQueue)
	// PullAhead is Pull that prefetches the same rows of a panel that follows this one in memory.
	PullAhead func(fields *[Block]int32, panel []PanelRow, log []int32, q *FlipQueue)
	// Dot sums the fine couplings to the sites that are set. len(row) is a positive multiple of DotSites.
	Dot func(row []int8, state []uint64) int32
}

// PanelRow is the coarse couplings of one site to a block. A block's panel has one for each site, and then one of zeros.
type PanelRow = [Block]int16

// FlipQueue marks two stretches of a log of flips: at 0 the sites that have risen, and at 1 those that have fallen.
// An entry of the log is the offset of the site's PanelRow, in bytes.
type FlipQueue struct{ Head, Tail [2]int32 }

const panelRowBytes = 2 * Block

// Push adds the flip of a site whose bit was as given.
func (q *FlipQueue) Push(log []int32, site int, was uint64) {
	log[q.Tail[was]] = int32(site * panelRowBytes)
	q.Tail[was]++
}

// BlockWalk is one replica on its way through a block of sites. The generator of the kernels knows its layout.
type BlockWalk struct {
	// A coarse field is its gap plus its edge, past which a flip is surely refused:
	// above it where the bit is clear, and below it where the bit is set.
	gap, edge [Block]int32

	State      uint64 // as the walk began
	Left       uint64 // the sites still to visit
	candidates uint64 // those of Left that are within their edges
	Flipped    uint64
	Delta      int64 // the sum of the coarse deltas of the flips
	Queue      FlipQueue

	_ [8]byte // fills the last cache line
}

// Next returns the first site that may flip, and its coarse delta.
func (w *BlockWalk) Next() (site int, delta int32) {
	site = bits.TrailingZeros64(w.candidates)
	k := FieldSlot(site) % Block
	return site, signOf(w.State, site) * (w.gap[k] + w.edge[k])
}

// Decide settles the doubt at which a walk has stopped.
func (w *BlockWalk) Decide(flips bool, slack int32) {
	if !flips {
		w.Left &^= w.candidates ^ (w.candidates - 1)
		w.candidates &= w.Left
		return
	}
	site, _ := w.Next()
	k, shift := FieldSlot(site), signOf(w.State, site)*(2*slack+1)
	w.gap[k], w.edge[k] = w.gap[k]-shift, w.edge[k]+shift
}

// FieldSlot orders the fields so that packing their signs leaves the sites in order.
func FieldSlot(site int) int { return site&^0b11100 | site&0b01100<<1 | site&0b10000>>2 }

// CoarseSlot orders a row so that its even and odd elements widen to whole vectors of fields.
func CoarseSlot(site int) int {
	slot := FieldSlot(site)
	return slot&^0b11111 | slot&0b01111<<1 | slot&0b10000>>4
}

// FineSlot orders a row so that one bit of each byte of a state selects from a whole vector.
func FineSlot(site int) int { return site&^(DotSites-1) | site%8*(DotSites/8) | site%DotSites/8 }

// maxLimit leaves room in an int32 for a field and a slack.
const maxLimit = 2 * MaxFixedField

// Limit returns the delta under which a site flips.
func Limit(threshold, scale float32) float32 {
	return min(max(float32(threshold*scale), -maxLimit), maxLimit)
}

// signOf returns the change in a site's bit if it flips.
func signOf(state uint64, site int) int32 { return 1 - 2*int32(state>>(site&63)&1) }

func gauge(w *BlockWalk, fields *[Block]int32, thresholds *[Block]float32, scale float32, slack int32) {
	for site := range Block {
		k := FieldSlot(site)
		w.edge[k] = signOf(w.State, site) * (int32(math.RoundToEven(float64(Limit(thresholds[k], scale)))) + slack)
		w.gap[k] = fields[k] - w.edge[k]
	}
	w.Flipped, w.Delta = 0, 0
	w.findCandidates()
}

func (w *BlockWalk) findCandidates() {
	var negative uint64
	for site := bits.TrailingZeros64(w.Left); site < Block; site++ {
		negative |= uint64(uint32(w.gap[FieldSlot(site)%Block])>>31) << site
	}
	w.candidates = (negative ^ w.State) & w.Left
}

func walk(walks *[MaxWalks]BlockWalk, listed uint32, panel []PanelRow, first int, log []int32, slack int32) (doubts uint32) {
	for ; listed != 0; listed &= listed - 1 {
		for w := &walks[bits.TrailingZeros32(listed)]; w.candidates != 0; w.findCandidates() {
			site, delta := w.Next()
			sign := signOf(w.State, site)
			if sign*w.gap[FieldSlot(site)] >= -2*slack {
				doubts |= listed & -listed
				break
			}
			w.Left, w.Flipped, w.Delta = w.Left&^(2<<site-1), w.Flipped|1<<site, w.Delta+int64(delta)
			w.Queue.Push(log, first+site, w.State>>site&1)
			addWidened(&w.gap, &panel[first+site], sign)
		}
	}
	return doubts
}

func addWidened(fields *[Block]int32, row *PanelRow, sign int32) {
	for k := range Lanes {
		fields[k] += sign * int32(row[2*k])
		fields[Lanes+k] += sign * int32(row[2*k+1])
		fields[2*Lanes+k] += sign * int32(row[2*Lanes+2*k])
		fields[3*Lanes+k] += sign * int32(row[2*Lanes+2*k+1])
	}
}

// pull sums four couplings to a word. With its sign bit inverted each is unsigned, so carries come right in the end.
func pull(fields *[Block]int32, panel []PanelRow, log []int32, q *FlipQueue) {
	const signBits = 0x8000800080008000
	const threeSignBits = 3 * signBits % (1 << 64)
	type words = [Block / 4]uint64
	row := func(entry int32) *words { return (*words)(unsafe.Pointer(&panel[entry/panelRowBytes])) }
	for side, sign := range [2]int32{1, -1} {
		fill(log[q.Tail[side]:][:FixedRowsAtOnce], int32((len(panel)-1)*panelRowBytes))
		for k := q.Head[side]; k < q.Tail[side]; k += FixedRowsAtOnce {
			a, b, c, d := row(log[k]), row(log[k+1]), row(log[k+2]), row(log[k+3])
			var sum words
			for w := range sum {
				sum[w] = ((a[w] ^ signBits) + (b[w] ^ signBits) + (c[w] ^ signBits) + (d[w] ^ signBits) - threeSignBits) ^ signBits
			}
			addWidened(fields, (*PanelRow)(unsafe.Pointer(&sum)), sign)
		}
	}
}

func dot(row []int8, state []uint64) (sum int32) {
	for k, word := range state[:len(row)/Block] {
		for ; word != 0; word &= word - 1 {
			sum += int32(row[FineSlot(k*Block+bits.TrailingZeros64(word))])
		}
	}
	return sum
}

package main

import (
	"fmt"
	mathbits "math/bits"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The sizes that package simd fixes, and where the parts of its book, page and CellSums lie.
const (
	halfCell   cell = lanes // the low bits of a narrow cell
	narrowCell cell = 2 * lanes
	wideCell   cell = 4 * lanes
	runPairs        = 7

	rowBytes                 = int(wideCell)
	pageBytes                = 4 * rowBytes
	pageCountAt, firstPageAt = rowBytes, 2 * rowBytes
	bookBytes                = firstPageAt + 128*pageBytes
	flipsAt, tiedAt          = 4 * rowBytes, 8 * rowBytes
)

// cell is the replicas of a cell. A plane is a register of them, a byte each.
type cell int

func (c cell) planes() int { return max(1, int(c)/width()) }

// cellLayout writes the parts of a visit that depend on how a cell holds its bits.
type cellLayout interface {
	// named addresses the cell that an entry of the schedule names.
	named(cells, entry Mem) Mem
	// levels returns each plane's levels, given the site's base and its pairs of neighbours. It moves the schedule past them.
	levels(cells, schedule, own Mem, base VecVirtual, plus, minus Register) []VecVirtual
	// flip flips the lanes whose margins are positive, and counts them. It returns the levels of
	// those lanes, and zero for the others.
	flip(own Mem, margins, levels, flips []VecVirtual) (taken []VecVirtual)
	// zeros returns a bit for each byte that is zero.
	zeros(v VecVirtual) GPVirtual
}

// cellKernels returns the source of the Cells of each width.
func cellKernels() string {
	var table strings.Builder
	packing := fmt.Sprintf("nibbles: %t, ", !avx512)
	if !avx512 {
		packing += fmt.Sprintf("pack: %s, unpack: %s", pack(), unpack())
	} else {
		packing += fmt.Sprintf("pack: %s, unpack: %s", packBits(), unpackBits())
	}
	for _, c := range []cell{halfCell, narrowCell, wideCell} {
		fmt.Fprintf(&table, "{Width: %d, Visit: %s, Randoms: %s, %s},\n", c, c.visit(), c.randoms(), packing)
	}
	return "[3]Cells{\n" + table.String() + "}"
}

func everyByte(b uint32) Mem { return table(func(int) uint32 { return b * 0x01010101 }) }

// lookUpCutoffs returns the low and the high bytes of each lane's cutoff.
func lookUpCutoffs(levels []VecVirtual, book Mem) (low, high []VecVirtual) {
	read := func(page Mem, p int) (low, high VecVirtual) {
		raised := do(VPMAXSB, part(book, p), levels[p])
		at := do(VPAVGB, part(page.Offset(rowBytes), p), do(VPSUBB, part(page, p), raised))
		return do(VPSHUFB, at, load(part(page.Offset(2*rowBytes), p))), do(VPSHUFB, at, load(part(page.Offset(3*rowBytes), p)))
	}
	low, high = make([]VecVirtual, len(levels)), make([]VecVirtual, len(levels))
	for p := range levels {
		low[p], high[p] = read(book.Offset(firstPageAt), p)
	}
	left, page := index(book.Offset(pageCountAt)), Mem{Base: GP64()}
	DECQ(left)
	JZ(LabelRef("found"))
	LEAQ(book.Offset(firstPageAt), page.Base)
	Label("page")
	advance(page, pageBytes)
	for p := range levels {
		moreLow, moreHigh := read(page, p)
		VORPS(moreLow, low[p], low[p])
		VORPS(moreHigh, high[p], high[p])
	}
	DECQ(left)
	JNZ(LabelRef("page"))
	Label("found")
	return low, high
}

// margins returns a byte for each lane of a plane, with the sign of its cutoff less its random.
func (c cell) margins(low, high VecVirtual, randoms Mem) VecVirtual {
	read := func(m Mem) Op {
		if int(c) < width() {
			return c.do(VMOVUPS, m).AsY()
		}
		return m
	}
	high = do(VXORPS, everyByte(0x80), high)
	first := do(VPSUBSW, read(randoms), do(VPUNPCKLBW, high, low))
	return do(VPACKSSWB, do(VPSUBSW, read(randoms.Offset(int(c))), do(VPUNPCKHBW, high, low)), first)
}

// levelSums are the sums of the levels of a plane's pairs of lanes, and of its odd lanes.
type levelSums struct{ pairs, odd VecVirtual }

func (s levelSums) add(taken, ones VecVirtual) {
	VPADDW(do(VPMADDUBSW, taken, ones), s.pairs, s.pairs)
	VPADDW(do(VPSRAW, U8(8), taken), s.odd, s.odd)
}

// store adds them, and a plane's counts of flips, to the lanes of a CellSums that begin at to.
func (s levelSums) store(flips VecVirtual, to, spill Mem) {
	even := do(VPSUBW, s.odd, s.pairs)
	for k, v := range []VecVirtual{do(VPUNPCKLWD, s.odd, even), do(VPUNPCKHWD, s.odd, even), flips} {
		VMOVUPS(v, part(spill, k))
	}
	add := func(extend func(...Op), from, to Mem) {
		eight := YMM()
		extend(from, eight)
		VPADDD(to, eight, eight)
		VMOVUPS(eight, to)
	}
	for lane := 0; lane < width(); lane += 8 {
		add(VPMOVSXWD, part(spill, lane/8%2).Offset(lane/lanes*16), to.Offset(4*lane))
		add(VPMOVZXBD, part(spill, 2).Offset(lane), to.Offset(flipsAt+4*lane))
	}
}

func (c cell) visit() string {
	name := declare(fmt.Sprint("visitCells", int(c)),
		"func(cells []uint64, schedule []int32, randoms []int16, rules *CellRules, sums *CellSums, lanes int) (ties uint64, site, visits, entriesLeft int)")
	cells, schedule, randoms, randomsEnd := slice("cells"), slice("schedule"), slice("randoms"), length("randoms")
	LEAQ(randoms.Idx(randomsEnd, 2), randomsEnd)
	if avx512 {
		narrowed = int(c)
		defer func() { narrowed = 0 }()
	}
	ones, sums, flips := load(everyByte(1)), make([]levelSums, c.planes()), make([]VecVirtual, c.planes())
	for p := range sums {
		sums[p], flips[p] = levelSums{zero(), zero()}, zero()
	}
	var layout cellLayout
	if avx512 {
		layout = newBitCell(c, ones)
	} else {
		layout = newNibbleCell(c, ones)
	}

	Label("visit")
	own, book := layout.named(cells, schedule), Mem{Base: GP64()}
	MOVBQZX(schedule.Offset(7), book.Base)
	IMUL3Q(U32(bookBytes), book.Base, book.Base)
	ADDQ(address("rules"), book.Base)
	base, plus, minus := do(VPBROADCASTB, schedule.Offset(4)), GP64(), GP64()
	MOVBQZX(schedule.Offset(5), plus)
	MOVBQZX(schedule.Offset(6), minus)
	advance(schedule, 2*4)
	levels := layout.levels(cells, schedule, own, base, plus, minus)
	low, high := lookUpCutoffs(levels, book)
	margins := make([]VecVirtual, len(levels))
	for p := range margins {
		margins[p] = c.margins(low[p], high[p], part(randoms, p))
	}
	for p, taken := range layout.flip(own, margins, levels, flips) {
		sums[p].add(taken, ones)
	}
	advance(randoms, 2*int(c))
	nearest := margins[0]
	for _, margin := range margins[1:] {
		nearest = do(VPMINUB, margin, nearest)
	}
	anyTied := layout.zeros(nearest)
	TESTQ(anyTied, anyTied)
	JNZ(LabelRef("done"))
	CMPQ(randoms.Base, randomsEnd)
	JNE(LabelRef("visit"))

	Label("done")
	ties, to, spill := cleared(), pointer("sums"), local(3*width())
	for p, level := range levels {
		tied := layout.zeros(margins[p])
		SHLQ(U8(width()*p), tied)
		ORQ(tied, ties)
		VMOVUPS(level, part(to.Offset(tiedAt), p))
	}
	for p := range sums {
		sums[p].store(flips[p], part(to, 4*p), spill)
	}
	Store(ties, Return("ties"))
	SHRQ(U8(2), own.Index)
	Store(own.Index, Return("site"))
	SUBQ(resolve(Param("randoms").Base()), randoms.Base)
	SHRQ(U8(mathbits.Len(uint(c))), randoms.Base)
	Store(randoms.Base, Return("visits"))
	left := length("schedule")
	SUBQ(resolve(Param("schedule").Base()), schedule.Base)
	SHRQ(U8(2), schedule.Base)
	SUBQ(schedule.Base, left)
	Store(left, Return("entriesLeft"))
	leave()
	return name
}

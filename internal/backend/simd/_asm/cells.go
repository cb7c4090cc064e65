package main

import (
	"fmt"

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

// cellKernels returns the source of a Cells. A cell fills at most 256 bits, so the
// AVX-512 path uses the kernels of AVX2.
func cellKernels() string {
	if avx512 {
		return "commonAVX2.Cells"
	}
	return fmt.Sprintf("Cells{\nVisitCells: cellVisitors{%s, %s, %s},\nRandoms: %s,\nPack: %s,\nUnpack: %s,\n}",
		halfCell.visit(), narrowCell.visit(), wideCell.visit(), randoms(), pack(), unpack())
}

// cell is the replicas of a cell. A plane is 32 of them, a byte each.
type cell int

func (c cell) planes() int { return max(1, int(c)/32) }

// bytes returns the size of a cell.
func (c cell) bytes() int { return 16 * c.planes() }

// do runs an instruction into a register of a cell's size.
func (c cell) do(instruction func(...Op), ops ...Op) VecVirtual {
	to := YMM()
	if c != wideCell {
		to = XMM()
	}
	instruction(append(ops, to)...)
	return to
}

func everyByte(b uint32) Mem { return table(func(int) uint32 { return b * 0x01010101 }) }

// joined returns a register of two halves.
func joined(low, high Op) VecVirtual {
	whole := YMM()
	VINSERTI128(U8(1), high, low.(VecVirtual).AsY(), whole)
	return whole
}

func storeHalves(v VecVirtual, low, high Mem) {
	VMOVUPS(v.AsX(), low)
	VEXTRACTI128(U8(1), v, high)
}

// named addresses the cell that an entry of the schedule names.
func (c cell) named(cells, entry Mem) Mem { return cells.Idx(index(entry), uint8(c.bytes()/4)) }

// split returns the planes of a cell's sums, in the low four bits of each byte.
func (c cell) split(sums VecVirtual) []VecVirtual {
	if c == halfCell {
		return []VecVirtual{sums}
	}
	high := c.do(VPSRLW, U8(4), sums)
	if c == narrowCell {
		return []VecVirtual{joined(sums, high)}
	}
	return []VecVirtual{sums, high}
}

// gather adds or subtracts the cells of the next pairs of entries, if there are any, a run at a time.
func (c cell) gather(combine func(...Op), cells, schedule Mem, pairs Register, counts []VecVirtual, lowBits Op) {
	run, ended, done := newLabel("run"), newLabel("ended"), newLabel("gathered")
	TESTQ(pairs, pairs)
	JZ(LabelRef(done))
	Label(run)
	sums := c.do(VMOVUPS, c.named(cells, schedule))
	count := func() {
		for p, plane := range c.split(sums) {
			combine(do(VANDPS, lowBits, plane.AsY()), counts[p], counts[p])
		}
	}
	for e := 1; e < 2*runPairs; e++ {
		VPADDB(c.named(cells, schedule.Offset(4*e)), sums, sums)
		if e%2 == 1 {
			CMPQ(pairs, U8(e/2+1))
			JEQ(LabelRef(ended))
		}
	}
	count()
	advance(schedule, 8*runPairs)
	SUBQ(U8(runPairs), pairs)
	JMP(LabelRef(run))
	Label(ended)
	count()
	LEAQ(schedule.Idx(pairs, 8), schedule.Base)
	Label(done)
}

// signs returns, for each plane of a cell, bytes that are negative where its bit is set, and otherwise positive.
func (c cell) signs(own Mem, k cellConstants) []VecVirtual {
	if c != wideCell {
		return []VecVirtual{do(VORPS, k.ones, do(VPCMPEQB, k.bits[0], do(VANDPS, k.bits[0], do(broadcastHalf, own))))}
	}
	return []VecVirtual{do(VPSHUFB, own, load(table(func(int) uint32 { return 0xff01 }))), do(VPSUBB, own, load(everyByte(8)))}
}

func broadcastHalf(ops ...Op) { VBROADCASTI128(ops[0], ops[1]) }

// cellConstants are the same in every byte, except that bits has the bit of each byte of a plane in its cell.
type cellConstants struct {
	ones                    VecVirtual
	zero, lowBits, signBits Op
	bits                    []Op
}

// constants keeps them in registers as far as a cell leaves room.
func (c cell) constants() cellConstants {
	keep := func(m Mem) Op {
		if c != wideCell {
			return load(m)
		}
		return m
	}
	k := cellConstants{ones: load(everyByte(1)), zero: keep(everyByte(0)), lowBits: keep(everyByte(0xf)), signBits: keep(everyByte(0x80))}
	for p := range c.planes() {
		k.bits = append(k.bits, keep(table(func(l int) uint32 { return 0x01010101 << ((32*p + 4*l) / c.bytes() * 4) })))
	}
	return k
}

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
		VPOR(moreLow, low[p], low[p])
		VPOR(moreHigh, high[p], high[p])
	}
	DECQ(left)
	JNZ(LabelRef("page"))
	Label("found")
	return low, high
}

// margins returns a byte for each lane, with the sign of its cutoff less its random.
func (k cellConstants) margins(low, high VecVirtual, randoms Mem) VecVirtual {
	high = do(VXORPS, k.signBits, high)
	first := do(VPSUBSW, randoms, do(VPUNPCKLBW, high, low))
	return do(VPACKSSWB, do(VPSUBSW, part(randoms, 1), do(VPUNPCKHBW, high, low)), first)
}

// planeSums are a plane's counts of flips, and the sums of the levels of its pairs of lanes and of its odd lanes.
type planeSums struct{ flips, pairs, odd VecVirtual }

func (s planeSums) add(accepted, level, ones VecVirtual) {
	VPSUBB(accepted, s.flips, s.flips)
	taken := do(VANDPS, accepted, level)
	VPADDW(do(VPMADDUBSW, taken, ones), s.pairs, s.pairs)
	VPADDW(do(VPSRAW, U8(8), taken), s.odd, s.odd)
}

// store adds them to the 32 lanes of a CellSums that begin at to.
func (s planeSums) store(to Mem) {
	even := do(VPSUBW, s.odd, s.pairs)
	first, second := halves(do(VPUNPCKLWD, s.odd, even)), halves(do(VPUNPCKHWD, s.odd, even))
	for h, half := range halves(s.flips) {
		upper := XMM()
		VPSRLDQ(U8(8), half, upper)
		for k, eight := range [2][2]Op{{first[h], half}, {second[h], upper}} {
			deltas, flips := part(to, 2*h+k), part(to.Offset(flipsAt), 2*h+k)
			VMOVUPS(do(VPADDD, deltas, do(VPMOVSXWD, eight[0])), deltas)
			VMOVUPS(do(VPADDD, flips, do(VPMOVZXBD, eight[1])), flips)
		}
	}
}

// findLevels returns each plane's levels at the next site of the schedule, and moves on.
func (c cell) findLevels(cells, schedule, own Mem, k cellConstants) []VecVirtual {
	base, plus, minus := do(VPBROADCASTB, schedule.Offset(4)), GP64(), GP64()
	MOVBQZX(schedule.Offset(5), plus)
	MOVBQZX(schedule.Offset(6), minus)
	advance(schedule, 2*4)
	levels := make([]VecVirtual, c.planes())
	for p := range levels {
		levels[p] = do(VXORPS, base, base)
	}
	c.gather(VPADDB, cells, schedule, plus, levels, k.lowBits)
	c.gather(VPSUBB, cells, schedule, minus, levels, k.lowBits)
	for p, sign := range c.signs(own, k) {
		levels[p] = do(binary(VPSIGNB), sign, do(VPADDB, levels[p], do(VPADDB, levels[p], base)))
	}
	return levels
}

func (c cell) visit() string {
	name := declare(fmt.Sprint("visitCells", int(c)),
		"func(cells []uint64, schedule []int32, randoms []int16, rules *CellRules, sums *CellSums, lanes int) (ties uint64, site, visits, entriesLeft int)")
	cells, schedule, randoms, randomsEnd := slice("cells"), slice("schedule"), slice("randoms"), length("randoms")
	LEAQ(randoms.Idx(randomsEnd, 2), randomsEnd)
	k, sums := c.constants(), make([]planeSums, c.planes())
	for p := range sums {
		sums[p] = planeSums{zero(), zero(), zero()}
	}

	Label("visit")
	own, book := c.named(cells, schedule), Mem{Base: GP64()}
	MOVBQZX(schedule.Offset(7), book.Base)
	IMUL3Q(U32(bookBytes), book.Base, book.Base)
	ADDQ(address("rules"), book.Base)
	levels := c.findLevels(cells, schedule, own, k)
	low, high := lookUpCutoffs(levels, book)
	margin := make([]VecVirtual, len(levels))
	var flipped, nearest VecVirtual
	for p, level := range levels {
		margin[p] = k.margins(low[p], high[p], part(randoms, 2*p))
		accepted := do(VPCMPGTB, k.zero, margin[p])
		sums[p].add(accepted, level, k.ones)
		if bits := do(VANDPS, k.bits[p], accepted); p == 0 {
			flipped, nearest = bits, margin[p]
		} else {
			flipped, nearest = do(VORPS, bits, flipped), do(VPMINUB, margin[p], nearest)
		}
	}
	if c == narrowCell {
		h := halves(flipped)
		flipped = c.do(VORPS, h[0], h[1])
	}
	if c == wideCell {
		VMOVUPS(do(VXORPS, own, flipped), own)
	} else {
		VMOVUPS(c.do(VXORPS, own, flipped.AsX()), own)
	}
	advance(randoms, 4*c.bytes())
	anyTied := k.zeros(nearest)
	TESTQ(anyTied, anyTied)
	JNZ(LabelRef("done"))
	CMPQ(randoms.Base, randomsEnd)
	JNE(LabelRef("visit"))

	Label("done")
	ties, to := cleared(), pointer("sums")
	for p, level := range levels {
		tied := k.zeros(margin[p])
		SHLQ(U8(32*p), tied)
		ORQ(tied, ties)
		VMOVUPS(level, part(to.Offset(tiedAt), p))
	}
	for p := range sums {
		sums[p].store(part(to, 4*p))
	}
	Store(ties, Return("ties"))
	SHRQ(U8(2), own.Index)
	Store(own.Index, Return("site"))
	SUBQ(resolve(Param("randoms").Base()), randoms.Base)
	SHRQ(U8(5+c.planes()), randoms.Base)
	Store(randoms.Base, Return("visits"))
	left := length("schedule")
	SUBQ(resolve(Param("schedule").Base()), schedule.Base)
	SHRQ(U8(2), schedule.Base)
	SUBQ(schedule.Base, left)
	Store(left, Return("entriesLeft"))
	leave()
	return name
}

// zeros returns a bit for each byte that is zero.
func (k cellConstants) zeros(v VecVirtual) GPVirtual {
	bits := GP64()
	VPMOVMSKB(do(VPCMPEQB, k.zero, v), bits.As32())
	return bits
}

// randoms holds lanes 0–3 and 8–11 in one register, so that their halves unpack in order.
func randoms() string {
	name := declare("randoms", "func(to []int16, streams *[64]uint32, count, width, lanes int)")
	to, streams, width := slice("to"), pointer("streams"), integer("width")
	var x [2]xoshiro
	cross := func(a, b Op) (low, high VecVirtual) {
		low, high = vector(), vector()
		VPERM2F128(U8(0x20), b, a, low)
		VPERM2F128(U8(0x31), b, a, high)
		return low, high
	}
	for k := range x[0] {
		word := streams.Offset(4 * lanes * k)
		x[0][k], x[1][k] = cross(load(word), part(word, 1))
	}
	split := load(table(func(l int) uint32 { return [...]uint32{0x05040100, 0x0d0c0908, 0x07060302, 0x0f0e0b0a}[l%4] }))
	loop(integer("count"), 2, func(Register) {
		a, b := do(VPSHUFB, split, x[0].next()), do(VPSHUFB, split, x[1].next())
		storeHalves(do(VPUNPCKLQDQ, b, a), to, to.Offset(32))
		storeHalves(do(VPUNPCKHQDQ, b, a), to.Idx(width, 2), to.Idx(width, 2).Offset(32))
		LEAQ(to.Idx(width, 4), to.Base)
	})
	for k := range x[0] {
		low, high := cross(x[0][k], x[1][k])
		VMOVUPS(low, streams.Offset(4*lanes*k))
		VMOVUPS(high, part(streams.Offset(4*lanes*k), 1))
	}
	leave()
	return name
}

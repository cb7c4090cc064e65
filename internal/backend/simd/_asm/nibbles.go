package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// nibbleCell is the layout of AVX2: a replica has four bits of a cell.
type nibbleCell struct {
	cell
	// These are the same in every byte, except that bits has the bit of each byte of a plane in its cell.
	ones          VecVirtual
	zero, lowBits Op
	bits          []Op
}

// newNibbleCell keeps the constants in registers as far as a cell leaves room.
func newNibbleCell(c cell, ones VecVirtual) nibbleCell {
	keep := func(m Mem) Op {
		if c != wideCell {
			return load(m)
		}
		return m
	}
	n := nibbleCell{cell: c, ones: ones, zero: keep(everyByte(0)), lowBits: keep(everyByte(0xf))}
	for p := range c.planes() {
		n.bits = append(n.bits, keep(table(func(l int) uint32 { return 0x01010101 << ((32*p + 4*l) / n.bytes() * 4) })))
	}
	return n
}

// bytes returns the size of a cell.
func (c nibbleCell) bytes() int { return 16 * c.planes() }

// do runs an instruction into a register of the size of a cell of nibbles.
func (c cell) do(instruction func(...Op), ops ...Op) VecVirtual {
	to := YMM()
	if c != wideCell {
		to = XMM()
	}
	instruction(append(ops, to)...)
	return to
}

// joined returns a register of two halves.
func joined(low, high Op) VecVirtual {
	whole := YMM()
	VINSERTI128(U8(1), high, low.(VecVirtual).AsY(), whole)
	return whole
}

func (c nibbleCell) named(cells, entry Mem) Mem { return cells.Idx(index(entry), uint8(c.bytes()/4)) }

// split returns the planes of a cell's sums, in the low four bits of each byte.
func (c nibbleCell) split(sums VecVirtual) []VecVirtual {
	if c.cell == halfCell {
		return []VecVirtual{sums}
	}
	high := c.do(VPSRLW, U8(4), sums)
	if c.cell == narrowCell {
		return []VecVirtual{joined(sums, high)}
	}
	return []VecVirtual{sums, high}
}

// gather adds or subtracts the cells of the next pairs of entries, if there are any, a run at a time.
func (c nibbleCell) gather(combine func(...Op), cells, schedule Mem, pairs Register, counts []VecVirtual) {
	run, ended, done := newLabel("run"), newLabel("ended"), newLabel("gathered")
	TESTQ(pairs, pairs)
	JZ(LabelRef(done))
	Label(run)
	sums := c.do(VMOVUPS, c.named(cells, schedule))
	count := func() {
		for p, plane := range c.split(sums) {
			combine(do(VANDPS, c.lowBits, plane.AsY()), counts[p], counts[p])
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
func (c nibbleCell) signs(own Mem) []VecVirtual {
	if c.cell != wideCell {
		return []VecVirtual{do(VORPS, c.ones, do(VPCMPEQB, c.bits[0], do(VANDPS, c.bits[0], do(broadcastHalf, own))))}
	}
	return []VecVirtual{do(VPSHUFB, own, load(table(func(int) uint32 { return 0xff01 }))), do(VPSUBB, own, load(everyByte(8)))}
}

func broadcastHalf(ops ...Op) { VBROADCASTI128(ops[0], ops[1]) }

func (c nibbleCell) levels(cells, schedule, own Mem, base VecVirtual, plus, minus Register) []VecVirtual {
	levels := make([]VecVirtual, c.planes())
	for p := range levels {
		levels[p] = do(VXORPS, base, base)
	}
	c.gather(VPADDB, cells, schedule, plus, levels)
	c.gather(VPSUBB, cells, schedule, minus, levels)
	for p, sign := range c.signs(own) {
		levels[p] = do(binary(VPSIGNB), sign, do(VPADDB, levels[p], do(VPADDB, levels[p], base)))
	}
	return levels
}

func (c nibbleCell) flip(own Mem, margins, levels, flips []VecVirtual) (taken []VecVirtual) {
	var flipped VecVirtual
	for p, margin := range margins {
		accepted := do(VPCMPGTB, c.zero, margin)
		VPSUBB(accepted, flips[p], flips[p])
		taken = append(taken, do(VANDPS, accepted, levels[p]))
		if bits := do(VANDPS, c.bits[p], accepted); p == 0 {
			flipped = bits
		} else {
			flipped = do(VORPS, bits, flipped)
		}
	}
	switch c.cell {
	case halfCell:
		VMOVUPS(c.do(VXORPS, own, flipped.AsX()), own)
	case narrowCell:
		h := halves(flipped)
		VMOVUPS(c.do(VXORPS, own, c.do(VORPS, h[0], h[1])), own)
	case wideCell:
		VMOVUPS(do(VXORPS, own, flipped), own)
	}
	return taken
}

func (c nibbleCell) zeros(v VecVirtual) GPVirtual {
	bits := GP64()
	VPMOVMSKB(do(VPCMPEQB, c.zero, v), bits.As32())
	return bits
}

package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// bitCell is the layout of AVX-512: a cell is a word, and loads as the mask of a plane.
type bitCell struct {
	ones, twos, zero VecVirtual
	move             func(from, to Op)
}

func newBitCell(c cell, ones VecVirtual) bitCell {
	return bitCell{ones, load(everyByte(2)), zero(), map[cell]func(from, to Op){halfCell: KMOVW, narrowCell: KMOVD, wideCell: KMOVQ}[c]}
}

func (bitCell) named(cells, entry Mem) Mem { return cells.Idx(index(entry), 2) }

func (c bitCell) read(cell Mem) mask {
	m := K()
	c.move(cell, m)
	return m
}

// gather adds or subtracts two for each set bit of the next pairs of entries. The entries of a pair
// have a sum each, so that neither waits for the other.
func (c bitCell) gather(combine func(...Op), cells, schedule Mem, pairs Register, sums [2]VecVirtual) {
	run, ended := newLabel("run"), newLabel("ended")
	Label(run)
	for pair := range runPairs {
		CMPQ(pairs, U8(pair))
		JEQ(LabelRef(ended))
		for k, sum := range sums {
			combine(c.twos, sum, c.read(c.named(cells, schedule.Offset(8*pair+4*k))), sum)
		}
	}
	advance(schedule, 8*runPairs)
	SUBQ(U8(runPairs), pairs)
	JNZ(LabelRef(run))
	Label(ended)
	LEAQ(schedule.Idx(pairs, 8), schedule.Base)
}

func (c bitCell) levels(cells, schedule, own Mem, base VecVirtual, plus, minus Register) []VecVirtual {
	sums := [2]VecVirtual{base, load(c.zero)}
	c.gather(VPADDB, cells, schedule, plus, sums)
	c.gather(VPSUBB, cells, schedule, minus, sums)
	level := do(VPADDB, sums[0], sums[1])
	VPSUBB(level, c.zero, c.read(own), level)
	return []VecVirtual{level}
}

func (c bitCell) flip(own Mem, margins, levels, flips []VecVirtual) []VecVirtual {
	accepted, after := K(), K()
	VPCMPGTB(c.zero, margins[0], accepted)
	KXORQ(accepted, c.read(own), after)
	c.move(after, own)
	VPADDB(c.ones, flips[0], accepted, flips[0])
	return []VecVirtual{do(binary(VMOVDQU8_Z), levels[0], accepted)}
}

func (bitCell) zeros(v VecVirtual) GPVirtual {
	m, bits := K(), GP64()
	VPTESTNMB(v, v, m)
	KMOVQ(m, bits)
	return bits
}

// transposeBits exchanges bit j of word i with bit i of word j, among the 64 words at from. Each stage
// exchanges the two blocks off the diagonal of every square of its size.
func transposeBits(from, to Mem) {
	const secondWhereThird = U8(0xd8)
	words := func(word func(l int) uint64) Mem {
		return table(func(l int) uint32 { return uint32(word(l/2) >> (l % 2 * 32)) })
	}
	var rows [8]VecVirtual
	for k := range rows {
		rows[k] = load(part(from, k))
	}
	for size, low := 32, uint64(1<<32-1); size > 0; size, low = size/2, low^low<<(size/2) {
		was := rows
		for k := range rows {
			isSecond := func(l int) bool { return (8*k+l)&size != 0 }
			other := was[k^size/8]
			if size < 8 {
				other = do(VPERMQ, other, load(words(func(l int) uint64 { return uint64(l ^ size) })))
			}
			turns := words(func(l int) uint64 { return map[bool]uint64{false: uint64(size), true: uint64(64 - size)}[isSecond(l)] })
			kept := words(func(l int) uint64 { return map[bool]uint64{false: low, true: ^low}[isSecond(l)] })
			rows[k] = do(VPROLVQ, turns, other)
			VPTERNLOGQ(secondWhereThird, kept, was[k], rows[k])
		}
	}
	for k, row := range rows {
		VMOVUPS(row, part(to, k))
	}
}

// byBlocks generates a loop over the words of packed states. eachLane gives each lane's word, and its place in the square.
func byBlocks(name string, body func(cells, square Mem, eachLane func(func(word, inSquare Mem)))) string {
	name = declare(name, "func(states, cells []uint64, count, lanes int)")
	states, cells, count, square := slice("states"), slice("cells"), integer("count"), local(8*block)
	loop(count, 1, func(k Register) {
		body(cells, square, func(each func(word, inSquare Mem)) {
			word := addressOf(states.Idx(k, 8))
			loop(address("lanes"), lanes, func(lane Register) {
				for l := range lanes {
					each(word, square.Idx(lane, 8).Offset(8*l))
					LEAQ(word.Idx(count, 8), word.Base)
				}
			})
		})
		advance(cells, 8*block)
	})
	leave()
	return name
}

func moveWord(from, to Mem) {
	word := GP64()
	MOVQ(from, word)
	MOVQ(word, to)
}

func packBits() string {
	return byBlocks("pack", func(cells, square Mem, eachLane func(func(word, inSquare Mem))) {
		transposeBits(cells, square)
		eachLane(func(word, inSquare Mem) { moveWord(inSquare, word) })
	})
}

func unpackBits() string {
	return byBlocks("unpack", func(cells, square Mem, eachLane func(func(word, inSquare Mem))) {
		eachLane(moveWord)
		transposeBits(square, cells)
	})
}

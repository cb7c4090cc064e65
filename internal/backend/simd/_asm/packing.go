package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// perfectShuffle interleaves the halves of 128 bytes, that many times, in each half of eight
// registers. Three turn eight rows of sixteen into sixteen of eight, and four turn them back.
func perfectShuffle(rows [8]VecVirtual, times int) [8]VecVirtual {
	for range times {
		was := rows
		for k := range 4 {
			rows[2*k], rows[2*k+1] = do(VPUNPCKLBW, was[k+4], was[k]), do(VPUNPCKHBW, was[k+4], was[k])
		}
	}
	return rows
}

// byWords generates a loop over the words of packed states. next gives each four cells in turn. nextWords gives
// the word of each two lanes in turn: first of those at the cells' low bits, and then of those at their fifth bits.
func byWords(name string, body func(next func() [4]Mem, nextWords func() [2][2]Mem)) string {
	name = declare(name, "func(states, cells []uint64, count, lanes int)")
	states, cells, count, bytes, thrice, apart := slice("states"), slice("cells"), integer("count"), integer("lanes"), GP64(), GP64()
	SHRQ(U8(1), bytes)
	LEAQ(Mem{Base: bytes}.Idx(bytes, 2), thrice)
	MOVQ(bytes, apart)
	IMULQ(count, apart)
	loop(count, 1, func(k Register) {
		var low, high Mem
		started := false
		body(func() [4]Mem {
			if started {
				LEAQ(cells.Idx(bytes, 4), cells.Base)
			}
			started = true
			return [4]Mem{cells, cells.Idx(bytes, 1), cells.Idx(bytes, 2), cells.Idx(thrice, 1)}
		}, func() [2][2]Mem {
			if low.Base == nil {
				low, high = addressOf(states.Idx(k, 8)), Mem{Base: GP64()}
			} else {
				LEAQ(low.Idx(count, 8), low.Base)
				LEAQ(low.Idx(count, 8), low.Base)
			}
			LEAQ(low.Idx(apart, 8), high.Base)
			return [2][2]Mem{{low, low.Idx(count, 8)}, {high, high.Idx(count, 8)}}
		})
		LEAQ(cells.Idx(bytes, 4), cells.Base)
	})
	leave()
	return name
}

// exchangeNibbles swaps the high four bits of each byte of a with the low four of b.
func exchangeNibbles(a, b Op) (VecVirtual, VecVirtual) {
	c := narrowCell
	differ := c.do(VANDPS, everyByte(0xf), c.do(VXORPS, b, c.do(VPSRLW, U8(4), a)))
	return c.do(VXORPS, a, c.do(VPSLLW, U8(4), differ)), c.do(VXORPS, b, differ)
}

func pack() string {
	return byWords("pack", func(next func() [4]Mem, nextWords func() [2][2]Mem) {
		nibbles := func() VecVirtual {
			c, four := narrowCell, next()
			bits := c.do(VMOVUPS, four[3])
			for j := 2; j >= 0; j-- {
				bits = c.do(VPADDB, four[j], c.do(VPADDB, bits, bits))
			}
			return bits
		}
		var octets [8]VecVirtual
		for k := range octets {
			octets[k] = joined(exchangeNibbles(nibbles(), nibbles()))
		}
		for _, two := range perfectShuffle(octets, 3) {
			to := nextWords()
			for h, half := range halves(two) {
				VMOVQ(half, to[h][0])
				VMOVHPS(half, to[h][1])
			}
		}
	})
}

func unpack() string {
	return byWords("unpack", func(next func() [4]Mem, nextWords func() [2][2]Mem) {
		c, twos := narrowCell, [8]VecVirtual{}
		for k := range twos {
			var both [2]VecVirtual
			for h, from := range nextWords() {
				both[h] = XMM()
				VMOVQ(from[0], both[h])
				VMOVHPS(from[1], both[h], both[h])
			}
			twos[k] = joined(both[0], both[1])
		}
		for _, octet := range perfectShuffle(twos, 4) {
			h := halves(octet)
			first, second := exchangeNibbles(h[0], h[1])
			for _, nibbles := range []VecVirtual{first, second} {
				for j, to := range next() {
					if j > 0 {
						VPSRLW(U8(1), nibbles, nibbles)
					}
					VMOVUPS(c.do(VANDPS, everyByte(0x11), nibbles), to)
				}
			}
		}
	})
}

package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// randoms gives the low halves of the generators' outputs to one visit, and the high halves to the next.
func (c cell) randoms() string {
	name := declare(fmt.Sprint("randoms", int(c)), "func(to []int16, streams *[4][64]uint32, count, lanes int)")
	const streamsBytes = 4 * 4 * lanes
	streams := pointer("streams")
	// A generator waits for its own last step, so as many run together as the registers hold.
	together := 1
	if avx512 {
		together = int(c) / lanes
	}
	for first := 0; first < int(c)/lanes; first += together {
		to, groups := slice("to"), make([]generators, together)
		for g := range groups {
			groups[g] = loadGenerators(streams.Offset((first + g) * streamsBytes))
		}
		order := load(table(halvesOrder))
		loop(address("count"), 2, func(Register) {
			for g, group := range groups {
				at := to.Offset(2 * lanes * (first + g))
				group.draw(order, at, at.Offset(2*int(c)))
			}
			advance(to, 4*int(c))
		})
		for g, group := range groups {
			group.store(streams.Offset((first + g) * streamsBytes))
		}
	}
	leave()
	return name
}

// generators are those of a simd.Streams. With AVX2 the first register has lanes 0–3 and 8–11,
// so that their halves unpack in order.
type generators []xoshiro

func crossed(registers ...VecVirtual) []VecVirtual {
	if avx512 {
		return registers
	}
	low, high := vector(), vector()
	VPERM2F128(U8(0x20), registers[1], registers[0], low)
	VPERM2F128(U8(0x31), registers[1], registers[0], high)
	return []VecVirtual{low, high}
}

func loadGenerators(streams Mem) generators {
	g := make(generators, f32.parts())
	for k := range g[0] {
		word := make([]VecVirtual, len(g))
		for p := range word {
			word[p] = load(part(streams.Offset(4*lanes*k), p))
		}
		for p, v := range crossed(word...) {
			g[p][k] = v
		}
	}
	return g
}

func (g generators) store(streams Mem) {
	for k := range g[0] {
		word := make([]VecVirtual, len(g))
		for p := range word {
			word[p] = g[p][k]
		}
		for p, v := range crossed(word...) {
			VMOVUPS(v, part(streams.Offset(4*lanes*k), p))
		}
	}
}

// halvesOrder is the shuffle that puts the low halves of the words before their high halves: over
// the whole register with AVX-512, and within each 128 bits with AVX2.
func halvesOrder(l int) uint32 {
	if avx512 {
		first := uint32(l%8*4 + l/8)
		return first | (first+2)<<16
	}
	return [...]uint32{0x05040100, 0x0d0c0908, 0x07060302, 0x0f0e0b0a}[l%4]
}

func (g generators) draw(order VecVirtual, low, high Mem) {
	if avx512 {
		both := do(VPERMW, g[0].next(), order)
		VMOVUPS(both.AsY(), low)
		VEXTRACTF32X8(U8(1), both, high)
		return
	}
	a, b := do(VPSHUFB, order, g[0].next()), do(VPSHUFB, order, g[1].next())
	VMOVUPS(do(VPUNPCKLQDQ, b, a), low)
	VMOVUPS(do(VPUNPCKHQDQ, b, a), high)
}

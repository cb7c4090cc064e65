package main

import (
	"fmt"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The sizes that package simd fixes.
const (
	fixedRowsAtOnce = 8
	dotSites        = 256
	maxLimit        = 1 << 30
)

// fixedKernels returns the source of a Fixed. The order of its fields and fine rows is
// made for 256 bits, so the AVX-512 path uses the kernels of AVX2.
func fixedKernels() string {
	if avx512 {
		return "commonAVX2.Fixed"
	}
	var adders strings.Builder
	for a := 1; a <= fixedRowsAtOnce; a++ {
		fmt.Fprintf(&adders, "%d: {", a)
		for b := 0; b <= a && a+b <= fixedRowsAtOnce; b++ {
			fmt.Fprintf(&adders, "%s, ", addCoarse(a, b))
		}
		adders.WriteString("},\n")
	}
	return fmt.Sprintf("Fixed{\nGauge: %s,\nWalk: %s,\nDot: %s,\nAddCoarse: coarseAdders{\n%s},\n}", gauge(), walk(), dot(), &adders)
}

// siteOf undoes simd.FieldSlot.
func siteOf(slot int) int { return slot&^0b11100 | slot&0b11000>>1 | slot&0b00100<<2 }

// Where the parts of a simd.BlockWalk lie, after its gaps.
const (
	edgesAt = 4 * block
	stateAt = 2*edgesAt + 8*(iota-1)
	leftAt
	candidatesAt
	flippedAt
	deltaAt
	walkBytes = stateAt + 64
)

func gauge() string {
	name := declare("gauge", "func(w *BlockWalk, fields *[64]int32, thresholds *[64]float32, scale float32, slack int32)")
	w, fields, thresholds := pointer("w"), pointer("fields"), pointer("thresholds")
	scale, slack, state := do(VBROADCASTSS, address("scale")), do(VBROADCASTSS, address("slack")), do(VPBROADCASTQ, w.Offset(stateAt))
	gaps := make([]VecVirtual, block/f32.per())
	for p := range gaps {
		limit := do(VMAXPS, f32.constant(-maxLimit), do(VMINPS, f32.constant(maxLimit), do(VMULPS, part(thresholds, p), scale)))
		toSign := table(func(l int) uint32 { return uint32(31 - siteOf(p*f32.per()+l)%32) })
		set := do(VPSRAD, U8(31), do(VPSLLVD, toSign, do(VPSHUFD, U8(p*f32.per()/32*0b01010101), state)))
		edge := do(VPSUBD, set, do(VXORPS, set, do(VPADDD, slack, do(VCVTPS2DQ, limit))))
		gaps[p] = do(VPSUBD, edge, load(part(fields, p)))
		VMOVUPS(edge, part(w.Offset(edgesAt), p))
		VMOVUPS(gaps[p], part(w, p))
	}
	findCandidates(w, gaps, w.Offset(leftAt))
	MOVQ(U32(0), w.Offset(flippedAt))
	MOVQ(U32(0), w.Offset(deltaAt))
	leave()
	return name
}

// widener holds the factors that take the even and the odd int16 of a vector to int32, with a sign.
type widener [2]VecVirtual

func newWidener(sign Register) widener {
	word := GP32()
	MOVWLZX(sign.(GPVirtual).As16(), word)
	first := XMM()
	VMOVD(word, first)
	even := do(VPBROADCASTD, first)
	return widener{even, do(VPSLLD, U8(16), even)}
}

// widenedPart returns the register of fields that takes the even or the odd elements of the p-th of a row.
func widenedPart(p, odd int) int { return p/2*4 + 2*odd + p%2 }

// findCandidates sets and returns a walk's candidates, from the signs of its gaps.
func findCandidates(w Mem, gaps []VecVirtual, left Op) GPVirtual {
	var signs [2]GPVirtual
	for h := range signs {
		g := gaps[4*h:]
		signs[h] = GP64()
		VPMOVMSKB(do(VPACKSSWB, do(VPACKSSDW, g[3], g[2]), do(VPACKSSDW, g[1], g[0])), signs[h].As32())
	}
	SHLQ(U8(32), signs[1])
	ORQ(signs[1], signs[0])
	XORQ(w.Offset(stateAt), signs[0])
	ANDQ(left, signs[0])
	MOVQ(signs[0], w.Offset(candidatesAt))
	return signs[0]
}

// walkTables returns each site's slot, and the wideners of a site that is clear and of one that is set.
func walkTables() (slots, wideners Mem) {
	slots = GLOBL("fieldSlots", RODATA|NOPTR)
	for site := range block {
		DATA(site, U8(siteOf(siteOf(site)))) // three turns of its bits make none
	}
	wideners = GLOBL("wideners", RODATA|NOPTR)
	for k, word := range []uint32{1, 1 << 16, 0xffff, 0xffff << 16} {
		DATA(4*k, U32(word))
	}
	return slots, wideners
}

// walk goes round the walks that have candidates, a flip for each, until none is left.
func walk() string {
	slots, wideners := walkTables()
	name := declare("walk", "func(walks *[32]BlockWalk, listed uint32, diagonal *[64][64]int16, slack int32) (doubts uint32)")
	slots, wideners = addressOf(slots), addressOf(wideners)
	busy, doubts, round, own := index(address("listed")), cleared(), GP64(), GP64()
	// each keeps busy those for which the body returns candidates.
	each := func(top string, body func(w Mem) Op) {
		w := Mem{Base: GP64()}
		MOVQ(busy, round)
		Label(top)
		TZCNTQ(round, w.Base)
		BLSIQ(round, own)
		IMUL3Q(U32(walkBytes), w.Base, w.Base)
		ADDQ(address("walks"), w.Base)
		candidates, ended := body(w), GP64()
		MOVQ(busy, ended)
		XORQ(own, ended)
		CMPQ(candidates, U8(0))
		CMOVQEQ(ended, busy)
		Label(top + "Done")
		BLSRQ(round, round)
		JNZ(LabelRef(top))
		TESTQ(busy, busy)
		JZ(LabelRef("done"))
	}
	each("first", func(w Mem) Op { return w.Offset(candidatesAt) })
	Label("round")
	each("turn", func(w Mem) Op { return flipNext(w, slots, wideners) })
	JMP(LabelRef("round"))
	Label("doubt")
	ORQ(own, doubts)
	XORQ(own, busy)
	JMP(LabelRef("turnDone"))
	Label("done")
	Store(doubts.As32(), Return("doubts"))
	leave()
	return name
}

// flipNext flips a walk's first candidate, or goes to the label "doubt". It returns the new candidates.
func flipNext(w, slots, wideners Mem) GPVirtual {
	site, set, delta, gap := GP64(), GP64(), GP64(), GP64()
	TZCNTQ(w.Offset(candidatesAt), site)
	SHRXQ(site, w.Offset(stateAt), set)
	ANDQ(U8(1), set)
	factors := widener{do(VPBROADCASTD, wideners.Idx(set, 8)), do(VPBROADCASTD, wideners.Idx(set, 8).Offset(4))}
	NEGQ(set)
	MOVBQZX(slots.Idx(site, 1), delta)
	MOVLQSX(w.Idx(delta, 4), gap)
	MOVLQSX(w.Idx(delta, 4).Offset(edgesAt), delta)
	ADDQ(gap, delta)
	for _, signed := range []GPVirtual{gap, delta} {
		XORQ(set, signed)
		SUBQ(set, signed)
	}
	ADDL(address("slack"), gap.As32())
	ADDL(address("slack"), gap.As32())
	JGE(LabelRef("doubt"))
	ADDQ(delta, w.Offset(deltaAt))
	bit, left := GP64(), GP64()
	BLSIQ(w.Offset(candidatesAt), bit)
	ORQ(bit, w.Offset(flippedAt))
	BLSMSKQ(bit, left)
	ANDNQ(w.Offset(leftAt), left, left)
	MOVQ(left, w.Offset(leftAt))
	SHLQ(U8(7), site)
	ADDQ(address("diagonal"), site)
	gaps := make([]VecVirtual, block/f32.per())
	for p := range len(gaps) / 2 {
		row := load(part(Mem{Base: site}, p))
		for odd, factor := range factors {
			k := widenedPart(p, odd)
			gaps[k] = do(VPADDD, part(w, k), do(VPMADDWD, row, factor))
			VMOVUPS(gaps[k], part(w, k))
		}
	}
	return findCandidates(w, gaps, left)
}

func addCoarse(a, b int) string {
	name := declare(fmt.Sprintf("add%dSubtract%d", a, b),
		"func(fields []int32, rows []int16, stride int, major, minor uint64, sign int32) (majorLeft, minorLeft uint64)")
	w, rows := newWidener(Load(Param("sign"), GP32())), []Mem{}
	first, stride := slice("rows"), integer("stride")
	for side, count := range []int{a, b} {
		param := []string{"major", "minor"}[side]
		sites := integer(param)
		for range count {
			row := GP64()
			TZCNTQ(sites, row)
			BLSRQ(sites, sites)
			IMULQ(stride, row)
			LEAQ(first.Idx(row, 2), row)
			rows = append(rows, Mem{Base: row})
		}
		Store(sites, Return(param+"Left"))
	}
	fields := slice("fields")
	loop(length("fields"), 2*lanes, func(i Register) {
		for p := range 2 {
			sum := load(part(i16.at(rows[0], i), p))
			for k, row := range rows[1:] {
				if k+1 < a {
					VPADDW(part(i16.at(row, i), p), sum, sum)
				} else {
					VPSUBW(part(i16.at(row, i), p), sum, sum)
				}
			}
			for odd, factor := range w {
				at := part(fields.Idx(i, 4), widenedPart(p, odd))
				VMOVUPS(do(VPADDD, at, do(VPMADDWD, factor, sum)), at)
			}
		}
	})
	leave()
	return name
}

func dot() string {
	name := declare("dot", "func(row []int8, state []uint64) int32")
	row, state, sum, lowBits := slice("row"), slice("state"), zero(), load(everyByte(1))
	loop(length("row"), dotSites, func(i Register) {
		word := load(state)
		words := do(VPMADDUBSW, i8.at(row, i), do(VANDPS, lowBits, word))
		for bit := 1; bit < 8; bit++ {
			VPADDW(do(VPMADDUBSW, part(i8.at(row, i), bit), do(VANDPS, lowBits, do(VPSRLW, U8(bit), word))), words, words)
		}
		VPADDD(do(VPMADDWD, repeated(0x00010001), words), sum, sum)
		advance(state, dotSites/8)
	})
	h, total := halves(sum), XMM()
	VPADDD(h[0], h[1], total)
	for _, order := range []U8{0b01_00_11_10, 0b10_11_00_01} {
		other := XMM()
		VPSHUFD(order, total, other)
		VPADDD(other, total, total)
	}
	VMOVSS(total, resolve(ReturnIndex(0)))
	leave()
	return name
}

package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The sizes that package simd fixes.
const (
	fixedRowsAtOnce = 4
	panelRowShift   = 7
	panelRowBytes   = 1 << panelRowShift
	dotSites        = 256
	maxLimit        = 1 << 30
)

// fixedKernels returns the source of a Fixed.
func fixedKernels() string {
	return fmt.Sprintf("Fixed{\nGauge: %s,\nWalk: %s,\nPull: %s,\nPullAhead: %s,\nDot: %s,\n}", gauge(), walk(), pull(false), pull(true), dot())
}

// siteOf undoes simd.FieldSlot.
func siteOf(slot int) int { return slot&^0b11100 | slot&0b11000>>1 | slot&0b00100<<2 }

// slotOf is simd.FieldSlot: three turns of those bits make none.
func slotOf(site int) int { return siteOf(siteOf(site)) }

// Where the parts of a simd.BlockWalk lie, after its gaps.
const (
	edgesAt = 4 * block
	stateAt = 2*edgesAt + 8*(iota-1)
	leftAt
	candidatesAt
	flippedAt
	deltaAt
	headsAt
	tailsAt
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
type widener [2]Op

// widenerWords are those of a plus sign and of a minus sign.
var widenerWords = [2][2]uint32{{1, 1 << 16}, {0xffff, 0xffff << 16}}

// add adds the p-th register of a row to the registers of fields that it belongs to.
func (w widener) add(row VecVirtual, p int, field func(k int) (from Op, to VecVirtual)) {
	for odd, factor := range w {
		from, to := field(p/f32.parts()*2*f32.parts() + odd*f32.parts() + p%f32.parts())
		VPADDD(from, do(VPMADDWD, factor, row), to)
	}
}

// signBytes packs four registers of gaps, and returns the sign of each site in order.
func signBytes(g []VecVirtual) GPVirtual {
	packed, signs := do(VPACKSSWB, do(VPACKSSDW, g[3], g[2]), do(VPACKSSDW, g[1], g[0])), GP64()
	if !avx512 {
		VPMOVMSKB(packed, signs.As32())
		return signs
	}
	// The slots suit registers of 256 bits, so here each four sites must be put in their place.
	order, m := load(table(func(l int) uint32 {
		slot := slotOf(4 * l)
		return uint32(slot%lanes/4*4 + slot/lanes)
	})), K()
	VPMOVB2M(do(VPERMD, packed, order), m)
	KMOVQ(m, signs)
	return signs
}

// findCandidates sets and returns a walk's candidates, from the signs of its gaps.
func findCandidates(w Mem, gaps []VecVirtual, left Op) GPVirtual {
	signs := signBytes(gaps)
	if !avx512 {
		high := signBytes(gaps[4:])
		SHLQ(U8(32), high)
		ORQ(high, signs)
	}
	XORQ(w.Offset(stateAt), signs)
	ANDQ(left, signs)
	MOVQ(signs, w.Offset(candidatesAt))
	return signs
}

// walkTables returns each site's slot, and the wideners of a site that is clear and of one that is set.
func walkTables() (slots, wideners Mem) {
	slots = GLOBL("fieldSlots", RODATA|NOPTR)
	for site := range block {
		DATA(site, U8(slotOf(site)))
	}
	wideners = GLOBL("wideners", RODATA|NOPTR)
	for k, word := range slices.Concat(widenerWords[0][:], widenerWords[1][:]) {
		DATA(4*k, U32(word))
	}
	return slots, wideners
}

// walk goes round the walks that have candidates, a flip for each, until none is left.
func walk() string {
	slots, wideners := walkTables()
	name := declare("walk", "func(walks *[32]BlockWalk, listed uint32, panel [][64]int16, first int, log []int32, slack int32) (doubts uint32)")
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
	side := GP64()
	MOVQ(set, side)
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
	ADDQ(address("first"), site)
	SHLQ(U8(panelRowShift), site)
	tail := w.Idx(side, 4).Offset(tailsAt)
	MOVL(site.As32(), slice("log").Idx(index(tail), 4))
	INCL(tail)
	ADDQ(resolve(Param("panel").Base()), site)
	gaps := make([]VecVirtual, block/f32.per())
	for p := range len(gaps) / 2 {
		factors.add(load(part(Mem{Base: site}, p)), p, func(k int) (Op, VecVirtual) {
			gaps[k] = vector()
			return part(w, k), gaps[k]
		})
	}
	for k, gap := range gaps {
		VMOVUPS(gap, part(w, k))
	}
	return findCandidates(w, gaps, left)
}

// pull takes some rises and some falls in each turn of one loop, so that only one exit is mispredicted.
// The side that ends first goes on with rows of zeros.
func pull(ahead bool) string {
	name := declare(map[bool]string{false: "pull", true: "pullAhead"}[ahead], "func(fields *[64]int32, panel [][64]int16, log []int32, q *FlipQueue)")
	fields, panel, log, q, zeros, next := pointer("fields"), slice("panel"), slice("log"), pointer("q"), length("panel"), Mem{Base: GP64()}
	SHLQ(U8(panelRowShift), zeros)
	LEAQ(panel.Idx(zeros, 1), next.Base)
	SUBQ(U32(panelRowBytes), zeros)
	var heads, tails [2]GPVirtual
	var wideners [2]widener
	for side, words := range widenerWords {
		heads[side], tails[side] = index(q.Offset(4*side)), index(q.Offset(tailsAt-headsAt+4*side))
		for k := range fixedRowsAtOnce {
			MOVL(zeros.(GPVirtual).As32(), log.Idx(tails[side], 4).Offset(4*k))
		}
		wideners[side] = widener{repeated(words[0]), repeated(words[1])}
	}
	totals := make([]VecVirtual, block/f32.per())
	for k := range totals {
		totals[k] = load(part(fields, k))
	}
	bothTails := addressOf(Mem{Base: tails[0]}.Idx(tails[1], 1)).Base
	Label("rows")
	for side, head := range heads {
		sums := make([]VecVirtual, len(totals)/2)
		for k := range fixedRowsAtOnce {
			offset := index(log.Idx(head, 4).Offset(4 * k))
			for p := range sums {
				if row := part(panel.Idx(offset, 1), p); k == 0 {
					sums[p] = load(row)
				} else {
					VPADDW(row, sums[p], sums[p])
				}
			}
			for line := 0; ahead && line < panelRowBytes; line += 64 {
				PREFETCHT1(next.Idx(offset, 1).Offset(line))
			}
		}
		for p, sum := range sums {
			wideners[side].add(sum, p, func(k int) (Op, VecVirtual) { return totals[k], totals[k] })
		}
		ADDQ(U8(fixedRowsAtOnce), head)
		CMPQ(head, tails[side])
		CMOVQGT(tails[side], head)
	}
	CMPQ(addressOf(Mem{Base: heads[0]}.Idx(heads[1], 1)).Base, bothTails)
	JLT(LabelRef("rows"))
	for k, total := range totals {
		VMOVUPS(total, part(fields, k))
	}
	leave()
	return name
}

// dot waits for memory, and the order of its rows is made for 256 bits.
func dot() string {
	if avx512 {
		return "commonAVX2.Dot"
	}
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

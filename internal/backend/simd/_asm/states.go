package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func addCounts() string {
	name := declare("addCounts", "func(ones []int64, state []uint64, amount int64)")
	ones, state, amount := slice("ones"), slice("state"), do(VPBROADCASTQ, address("amount"))
	loop(length("ones"), lanes, func(i Register) {
		b := loadBits(state)
		for p := range f64.parts() {
			inMemory := part(ones.Idx(i, 8), p)
			VMOVUPS(do(VPADDQ, inMemory, f64.only(f64.set(b, p), amount)), inMemory)
		}
		advance(state, lanes/8)
	})
	leave()
	return name
}

// carrySave takes four words at a time, and then one. Wider registers would leave more to go one by one.
func carrySave() string {
	if avx512 {
		return "commonAVX2.CarrySave"
	}
	name := declare("carrySave", "func(sums, carries, a, b []uint64)")
	sums, carries, a, b := slice("sums"), slice("carries"), slice("a"), slice("b")
	unrolled(length("sums"), 1, f64.per(), func(i Register, words int) {
		var in [3]VecVirtual
		for k, from := range []Mem{sums, a, b} {
			if in[k] = vector(); words == 1 {
				VMOVQ(from.Idx(i, 8), in[k].AsX())
			} else {
				VMOVUPS(from.Idx(i, 8), in[k])
			}
		}
		odd := do(VXORPS, in[0], in[1])
		for k, v := range []VecVirtual{do(VXORPS, odd, in[2]), do(VORPS, do(VANDPS, in[0], in[1]), do(VANDPS, odd, in[2]))} {
			if to := []Mem{sums, carries}[k].Idx(i, 8); words == 1 {
				VMOVQ(v.AsX(), to)
			} else {
				VMOVUPS(v, to)
			}
		}
	})
	leave()
	return name
}

// laneBit returns 1<<lane in every 16-bit word.
func laneBit() VecVirtual {
	shift := XMM()
	VMOVQ(address("lane"), shift)
	return do(VPSLLW, shift, inRegister(repeated(0x00010001)))
}

func insert() string {
	name := declare("insert", "func(masks []uint16, state []uint64, lane uint64)")
	masks, state, bit := slice("masks"), slice("state"), laneBit()
	loop(length("state"), 1, func(k Register) {
		for p := range block / i16.per() {
			from, v := state.Idx(k, 8).Offset(p*i16.per()/8), vector()
			if avx512 {
				m := K()
				KMOVD(from, m)
				VMOVDQU16_Z(bit, m, v)
			} else {
				own := table(func(l int) uint32 { return 0x00020001 << (2 * l) })
				VPAND(own, loadBits(from).spread, v)
				VPCMPEQW(own, v, v)
				VPAND(bit, v, v)
			}
			VMOVUPS(do(VORPS, part(masks, p), v), part(masks, p))
		}
		advance(masks, 2*block)
	})
	leave()
	return name
}

// laneWord returns one bit of each of a block's masks, as a word of a packed state.
func laneWord(masks Mem, bit VecVirtual) GPVirtual {
	var sites [2]GPVirtual
	for half := range sites {
		from := masks.Offset(half * block)
		sites[half] = GP64()
		if avx512 {
			m := K()
			VPTESTMW(from, bit, m)
			KMOVD(m, sites[half].As32())
			continue
		}
		set := func(p int) Op { return do(VPCMPEQW, bit, do(VANDPS, part(from, p), bit)) }
		VPMOVMSKB(do(VPERMQ, U8(0xd8), do(VPACKSSWB, set(1), set(0))), sites[half].As32())
	}
	SHLQ(U8(32), sites[1])
	ORQ(sites[1], sites[0])
	return sites[0]
}

func extract() string {
	name := declare("extract", "func(state []uint64, masks []uint16, lane uint64)")
	masks, state, bit := slice("masks"), slice("state"), laneBit()
	loop(length("state"), 1, func(k Register) {
		MOVQ(laneWord(masks, bit), state.Idx(k, 8))
		advance(masks, 2*block)
	})
	leave()
	return name
}

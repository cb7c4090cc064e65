package simd

import (
	"math/bits"
	"unsafe"
)

// tieDamping is 2·log₂ ¾: a sweep accepts with probability at most ¾·e^(−βΔ/2).
const tieDamping = -0.830074999

// open maps the top 31 random bits to (0, 1], finely at the small end.
func open(random uint32) float32 { return float32(int32(random>>1))*0x1p-31 + 0x1p-32 }

// xoshiro is the state of one xoshiro128+ generator.
type xoshiro struct{ a, b, c, d uint32 }

func loadXoshiro(streams *Streams, l int) xoshiro {
	return xoshiro{streams[l], streams[Lanes+l], streams[2*Lanes+l], streams[3*Lanes+l]}
}

func (x xoshiro) store(streams *Streams, l int) {
	streams[l], streams[Lanes+l], streams[2*Lanes+l], streams[3*Lanes+l] = x.a, x.b, x.c, x.d
}

func (x xoshiro) output() uint32 { return x.a + x.d }

func (x xoshiro) next() xoshiro {
	c, d := x.c^x.a, x.d^x.b
	return xoshiro{x.a ^ d, x.b ^ c, c ^ x.b<<9, bits.RotateLeft32(d, 11)}
}

// Seed starts one lane's generator from 128 random bits.
func Seed(streams *Streams, lane int, low, high uint64) {
	xoshiro{uint32(low), uint32(low >> 32), uint32(high), uint32(high >> 32)}.store(streams, lane)
}

func (r rule) thresholds(to []float32, streams *Streams, lanes int) {
	for l := range lanes {
		x := loadXoshiro(streams, l)
		for k := l; k < len(to); k, x = k+Lanes, x.next() {
			random := x.output()
			if r == barker {
				to[k] = log2(open(^random) / open(random))
			} else {
				t := -log2(open(random))
				to[k] = min(t, 2*t+tieDamping)
			}
		}
		x.store(streams, l)
	}
}

func addRows[F Field, R Coupling](fields []F, rows []R, offsets []int, steps []F) {
	for k, offset := range offsets {
		addRow(fields, rows[offset:], steps[k])
	}
}

func addBlock[F Field, R Coupling](fields *[Lanes]*F, sites int, rows []R, stride int, flipped *[Block]uint16, steps *[Block][Lanes]F, lanes int) {
	for j, mask := range flipped {
		for mask &= uint16(1<<lanes - 1); mask != 0; mask &= mask - 1 {
			l := bits.TrailingZeros16(mask)
			addRow(unsafe.Slice(fields[l], sites), rows[j*stride:], steps[j][l])
		}
	}
}

func scan[F Field](flipped *[Block]uint16, steps *[Block][Lanes]F, masks *[Block]uint16, fields *[Lanes]*F, first int,
	diagonal *[Block][Block]F, step F,
	thresholds []float32, factors *[Lanes]F, deltas *[Lanes]float64, flips *[Lanes]int32, lanes int,
) {
	clear(flipped[:])
	for l := range lanes {
		local := [Block]F(unsafe.Slice(fields[l], first+Block)[first:])
		for j := range Block {
			sign := [2]F{1, -1}[masks[j]>>l&1]
			if delta := sign * local[j]; delta*factors[l] < F(thresholds[j*Lanes+l]) {
				masks[j], flipped[j], steps[j][l] = masks[j]^1<<l, flipped[j]|1<<l, sign*step
				deltas[l], flips[l] = deltas[l]+float64(delta), flips[l]+1
				addRow(local[j:], diagonal[j][j:], sign*step)
			}
		}
	}
}

// tryFlip flips a site in the lanes that accept, given its field in each.
func tryFlip[F Field](mask *uint16, fields []F, thresholds []float32, factors *[Lanes]F, deltas *[Lanes]float64, flips *[Lanes]int32) {
	signs, was, flipped := [2]F{1, -1}, *mask, uint16(0)
	for l, field := range fields {
		delta, accepts := field*signs[was>>(l&15)&1], 0
		if delta*factors[l] < F(thresholds[l]) {
			accepts = 1
		}
		flipped |= uint16(accepts) << (l & 15)
		deltas[l] += float64(delta) * [2]float64{0, 1}[accepts]
		flips[l] += int32(accepts)
	}
	*mask = was ^ flipped
}

// nibbleBits holds the bits of each number under 16, as numbers.
var nibbleBits = func() (table [16][4]float32) {
	for nibble := range table {
		for b := range table[nibble] {
			table[nibble][b] = float32(nibble >> b & 1)
		}
	}
	return table
}()

func visit[F Field](masks []uint16, visits []int32, bases []F, columns []int32, values []F, thresholds []float32,
	factors *[Lanes]F, deltas *[Lanes]float64, flips *[Lanes]int32, lanes int,
) {
	var fields [Lanes]F
	for k, base := range bases {
		site, count := visits[2*k], visits[2*k+1]
		for l := 0; l < lanes; l += 4 {
			a, b, c, d := base, base, base, base
			for e, value := range values[:count] {
				set := &nibbleBits[masks[columns[e]]>>(l&15)&15]
				a, b, c, d = a+value*F(set[0]), b+value*F(set[1]), c+value*F(set[2]), d+value*F(set[3])
			}
			*(*[4]F)(fields[l:]) = [4]F{a, b, c, d}
		}
		tryFlip(&masks[site], fields[:lanes], thresholds[k*Lanes:], factors, deltas, flips)
		columns, values = columns[count:], values[count:]
	}
}

func carrySave(sums, carries, a, b []uint64) {
	for k, sum := range sums {
		sums[k], carries[k] = sum^a[k]^b[k], sum&a[k]|(sum^a[k])&b[k]
	}
}

func insert(masks []uint16, state []uint64, lane uint64) {
	for i := range masks[:Block*len(state)] {
		masks[i] |= uint16(state[i>>6]>>(i&63)&1) << lane
	}
}

func extract(state []uint64, masks []uint16, lane uint64) {
	for k := range state {
		var word uint64
		for j, mask := range masks[k*Block:][:Block] {
			word |= uint64(mask>>lane&1) << j
		}
		state[k] = word
	}
}

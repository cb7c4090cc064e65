package cpu

import (
	"math/bits"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
)

// fixedFields is a replica in fixed point. Nothing in it rounds, so it follows from the state alone,
// and needs no refresh and no place in a snapshot.
type fixedFields struct {
	fields []int32 // coarse, by simd.FieldSlot
	// The fields and the coarse energy are those of state, and the fine energy that of settled.
	state, settled []uint64
	coarse, fine   int64

	_ [40]byte // fills the last cache line
}

// newFields returns a replica with no site set.
func (m *fixedPoint) newFields() *fixedFields {
	words := m.fineStride / simd.Block
	buffer := memory.Aligned[uint64](2 * words)
	x := &fixedFields{fields: memory.Aligned[int32](len(m.bases)), state: buffer[:words], settled: buffer[words:]}
	copy(x.fields, m.bases)
	return x
}

// flip adds the coarse rows of some sites of a block to the fields, and flips them.
func (m *fixedPoint) flip(x *fixedFields, block int, sites uint64) {
	major, minor, sign := sites&^x.state[block], sites&x.state[block], int32(1)
	x.state[block] ^= sites
	for rows := m.coarse[block*simd.Block*m.stride:]; major|minor != 0; {
		a, b := bits.OnesCount64(major), bits.OnesCount64(minor)
		if a < b {
			a, b, major, minor, sign = b, a, minor, major, -sign
		}
		b = min(b, simd.FixedRowsAtOnce/2)
		major, minor = m.kernels.AddCoarse[min(a, simd.FixedRowsAtOnce-b)][b](x.fields, rows, m.stride, major, minor, sign)
	}
}

// moveTo brings a replica to a state, and settles it.
func (m *fixedPoint) moveTo(x *fixedFields, state []uint64) {
	moved := false
	for block, word := range state {
		if changed := word ^ x.state[block]; changed != 0 {
			m.flip(x, block, changed)
			moved = true
		}
	}
	if !moved {
		return
	}
	twice := int64(0)
	for block, word := range state {
		for ; word != 0; word &= word - 1 {
			k := simd.FieldSlot(block*simd.Block + bits.TrailingZeros64(word))
			twice += int64(m.bases[k]) + int64(x.fields[k])
		}
	}
	x.coarse = twice / 2
	m.settle(x)
}

// fineDelta returns the fine part of the delta of a site. No site may be set from end on.
func (m *fixedPoint) fineDelta(site int, state []uint64, end int) int64 {
	if m.fine == nil {
		return 0
	}
	field := int64(m.rests[site]) + m.step*int64(m.kernels.Dot(m.fine[site*m.fineStride:][:end], state))
	return field * (1 - 2*int64(problem.Bit(state, site)))
}

// unsettled returns how many sites have changed since the fine energy was found.
func (x *fixedFields) unsettled() int { return problem.Distance(x.state, x.settled) }

// settle brings the fine energy to the state, by a row for each site that has changed.
func (m *fixedPoint) settle(x *fixedFields) {
	if m.fine == nil {
		copy(x.settled, x.state)
		return
	}
	set := 0
	for _, word := range x.state {
		set += bits.OnesCount64(word)
	}
	// From no site set, a row ends at its own site, and so is about half as long.
	afresh := 3*x.unsettled() > 2*set
	if afresh {
		clear(x.settled)
		x.fine = 0
	}
	for block, word := range x.state {
		end := m.fineStride
		if afresh {
			end = roundUp((block+1)*simd.Block, simd.DotSites)
		}
		for changed := word ^ x.settled[block]; changed != 0; changed &= changed - 1 {
			x.fine += m.fineDelta(block*simd.Block+bits.TrailingZeros64(changed), x.settled, end)
			x.settled[block] ^= changed & -changed
		}
	}
}

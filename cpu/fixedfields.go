package cpu

import (
	"math/bits"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
)

// fixedFields is a replica in fixed point. Nothing in it rounds, so it follows from the state alone,
// and needs no refresh and no place in a snapshot.
//
// The fields of a block are brought up to date only as a sweep reaches it. So between sweeps they lack
// the last flips of that block and of the later ones: those that lead from previous to state.
type fixedFields struct {
	fields []int32 // coarse, by simd.FieldSlot
	// The coarse energy is that of state, and the fine energy that of settled.
	state, previous, settled []uint64
	coarse, fine             int64

	_ [16]byte // fills the last cache line
}

// newFields returns a replica with no site set.
func (m *fixedPoint) newFields() *fixedFields {
	words := m.fineStride / simd.Block
	buffer := memory.Aligned[uint64](3 * words)
	x := &fixedFields{fields: memory.Aligned[int32](len(m.bases)), state: buffer[:words], previous: buffer[words : 2*words], settled: buffer[2*words:]}
	copy(x.fields, m.bases)
	return x
}

func (x *fixedFields) block(b int) *[simd.Block]int32 {
	return (*[simd.Block]int32)(x.fields[b*simd.Block:])
}

// pushFlips queues the flips that lead from one state to another.
func pushFlips(q *simd.FlipQueue, log []int32, from, to []uint64) {
	for block, word := range to {
		for changed := word ^ from[block]; changed != 0; changed &= changed - 1 {
			j := bits.TrailingZeros64(changed)
			q.Push(log, block*simd.Block+j, from[block]>>j&1)
		}
	}
}

// catchUp adds the queued flips to the fields of a block. The block's own come first in
// the queue, and leave it, since every other block has them by now.
func (m *fixedPoint) catchUp(x *fixedFields, block int, q *simd.FlipQueue, log []int32) {
	m.pull(x.block(block), m.panels[block], log, q)
	was, is := x.previous[block], x.state[block]
	q.Head[0] += int32(bits.OnesCount64(is &^ was))
	q.Head[1] += int32(bits.OnesCount64(was &^ is))
	x.previous[block] = is
}

// moveTo brings a replica to a state, and settles it. It fills an empty queue with the flips that the fields lack.
func (m *fixedPoint) moveTo(x *fixedFields, state []uint64, q *simd.FlipQueue, log []int32) {
	pushFlips(q, log, x.previous, x.state)
	if slices.Equal(state, x.state[:len(state)]) {
		return
	}
	pushFlips(q, log, x.state, state)
	for block := range m.panels {
		m.catchUp(x, block, q, log)
	}
	q.Head = q.Tail
	copy(x.state, state)
	copy(x.previous, state)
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

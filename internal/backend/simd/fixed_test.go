package simd

import (
	"math"
	"math/bits"
	"slices"

	"github.com/stretchr/testify/require"
)

func (t kernelPair[F, R]) coarseFields(n, limit int) []int32 {
	return filled(n, func() int32 { return int32(t.random.IntN(2*limit+1) - limit) })
}

func (t kernelPair[F, R]) panel(sites, limit int) []PanelRow {
	return append(filled(sites, func() PanelRow { return PanelRow(whole[int16](t.random, Block, limit)) }), PanelRow{})
}

func walksMatch(t kernelPair[float32, int8]) {
	members, slack, reach := t.between(1, MaxWalks, "members"), int32(t.between(1, 40, "slack")), 1<<t.between(2, 28, "reach")
	scale := []float32{0x1p-64, 0.5, float32(reach) / 10, 0x1p100}[t.between(0, 3, "scale")]
	first := Block * t.between(0, 1, "block")
	panel := t.panel(first+Block, min(reach/4, math.MaxInt16))
	fields, thresholds := t.coarseFields(members*Block, reach), t.thresholds(members*Block)
	states, left, coins := filled(members, t.random.Uint64), uint64(1)<<t.between(1, Block, "sites")-1, t.random.Uint64()
	run := func(k Kernels[float32, int8]) (seen []any) {
		var walks [MaxWalks]BlockWalk
		log := make([]int32, 2*members*Block)
		for m, state := range states {
			walks[m] = BlockWalk{State: state, Left: left, Flipped: 5, Delta: 7, Queue: FlipQueue{Tail: [2]int32{int32(2 * m * Block), int32((2*m + 1) * Block)}}}
			k.Gauge(&walks[m], (*[Block]int32)(fields[m*Block:]), (*[Block]float32)(thresholds[m*Block:]), scale, slack)
		}
		for listed := uint32(1<<members - 1); listed != 0; {
			listed = k.Walk(&walks, listed, panel, first, log, slack)
			for doubts := listed; doubts != 0; doubts &= doubts - 1 {
				w := &walks[bits.TrailingZeros32(doubts)]
				site, delta := w.Next()
				seen = append(seen, [...]int{int(doubts), site, int(delta)})
				w.Decide(coins>>site&1 == 1, slack)
			}
		}
		return append(seen, walks, log)
	}
	require.Equal(t, run(t.slow), run(t.fast))
}

func pullsMatch(t kernelPair[float32, int8]) {
	const sites, side = 100, 64
	panel, start := t.panel(sites, math.MaxInt16/FixedRowsAtOnce), t.coarseFields(Block, MaxFixedField)
	if t.between(0, 1, "extreme") == 1 {
		fill(panel[:sites], PanelRow(filled(Block, func() int16 { return int16(1-2*t.random.IntN(2)) * (math.MaxInt16 / FixedRowsAtOnce) })))
	}
	q, log, want := FlipQueue{Head: [2]int32{3, side}, Tail: [2]int32{3, side}}, make([]int32, 2*side), slices.Clone(start)
	for was := range uint64(2) {
		for range t.between(0, 40, "flips") {
			site := t.random.IntN(sites)
			q.Push(log, site, was)
			for j := range Block {
				want[FieldSlot(j)] += signOf(was, 0) * int32(panel[site][CoarseSlot(j)])
			}
		}
	}
	for _, pull := range []func(*[Block]int32, []PanelRow, []int32, *FlipQueue){t.slow.Pull, t.fast.Pull, t.fast.PullAhead} {
		fields := [Block]int32(start)
		pull(&fields, panel, slices.Clone(log), &q)
		require.Equal(t, want, fields[:])
	}
}

func dotsMatch(t kernelPair[float32, int8]) {
	n := DotSites * t.between(1, 3, "chunks")
	row, state := filled(n, func() int8 { return int8(t.random.Uint32()) }), filled(n/Block, t.random.Uint64)
	require.Equal(t, t.slow.Dot(row, state), t.fast.Dot(row, state))
}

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

func walksMatch(t kernelPair[float32, int8]) {
	members, slack, reach := t.between(1, MaxWalks, "members"), int32(t.between(1, 40, "slack")), 1<<t.between(2, 28, "reach")
	scale := []float32{0x1p-64, 0.5, float32(reach) / 10, 0x1p100}[t.between(0, 3, "scale")]
	var diagonal [Block][Block]int16
	for j := range diagonal {
		diagonal[j] = [Block]int16(whole[int16](t.random, Block, min(reach/4, math.MaxInt16)))
	}
	fields, thresholds := t.coarseFields(members*Block, reach), t.thresholds(members*Block)
	states, left, coins := filled(members, t.random.Uint64), uint64(1)<<t.between(1, Block, "sites")-1, t.random.Uint64()
	run := func(k Kernels[float32, int8]) (seen []any) {
		var walks [MaxWalks]BlockWalk
		for m, state := range states {
			walks[m] = BlockWalk{State: state, Left: left, Flipped: 5, Delta: 7}
			k.Gauge(&walks[m], (*[Block]int32)(fields[m*Block:]), (*[Block]float32)(thresholds[m*Block:]), scale, slack)
		}
		for listed := uint32(1<<members - 1); listed != 0; {
			listed = k.Walk(&walks, listed, &diagonal, slack)
			for doubts := listed; doubts != 0; doubts &= doubts - 1 {
				w := &walks[bits.TrailingZeros32(doubts)]
				site, delta := w.Next()
				seen = append(seen, [...]int{int(doubts), site, int(delta)})
				w.Decide(coins>>site&1 == 1, slack)
			}
		}
		return append(seen, walks)
	}
	require.Equal(t, run(t.slow), run(t.fast))
}

func coarseRowsMatch(t kernelPair[float32, int8]) {
	a := t.between(1, FixedRowsAtOnce, "added")
	b, n := t.between(0, min(a, FixedRowsAtOnce-a), "subtracted"), Block*t.between(1, 3, "blocks")
	stride, sign := n+Block*t.between(0, 1, "gap"), int32(2*t.between(0, 1, "sign")-1)
	rows, major, minor := whole[int16](t.random, Block*stride, math.MaxInt16/(a+b)), t.random.Uint64()|0xff<<56, t.random.Uint64()|0xf<<60
	start := t.coarseFields(n+1, MaxFixedField)
	run := func(k Kernels[float32, int8]) []any {
		fields := slices.Clone(start)
		majorLeft, minorLeft := k.AddCoarse[a][b](fields[:n], rows, stride, major, minor, sign)
		return []any{fields, majorLeft, minorLeft}
	}
	require.Equal(t, run(t.slow), run(t.fast))
}

func dotsMatch(t kernelPair[float32, int8]) {
	n := DotSites * t.between(1, 3, "chunks")
	row, state := filled(n, func() int8 { return int8(t.random.Uint32()) }), filled(n/Block, t.random.Uint64)
	require.Equal(t, t.slow.Dot(row, state), t.fast.Dot(row, state))
}

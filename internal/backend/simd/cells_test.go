package simd

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func (t kernelPair[F, R]) width() int { return NarrowCell * t.between(1, 2, "width") }

func randomsMatch(t kernelPair[float32, int8]) {
	count, width := 2*t.between(1, 9, "pairs"), t.width()
	wantStreams := Streams(filled(4*Lanes, t.random.Uint32))
	streams, want, got := wantStreams, make([]int16, count*width+1), make([]int16, count*width+1)
	t.slow.Randoms(want, &wantStreams, count, width, Lanes)
	t.fast.Randoms(got, &streams, count, width, Lanes)
	require.Equal(t, want, got)
	require.Equal(t, wantStreams, streams)
}

func packingMatches(t kernelPair[float32, int8]) {
	count, width := t.between(1, 3, "words"), t.width()
	states, want := filled(count*width, t.random.Uint64), make([]uint64, count*Block*width/16)
	for i := range count * Block {
		for l := range width {
			word, bit := CellBit(i, l, width)
			want[word] |= states[l*count+i/Block] >> (i % Block) & 1 * bit
		}
	}
	for _, k := range both(t.slow, t.fast) {
		cells, back := filled(len(want), t.random.Uint64), filled(len(states), t.random.Uint64)
		for first := 0; first < width/2; first += Lanes {
			k.Unpack(states[first*count:], cells[first/8:], count, width)
			k.Pack(back[first*count:], cells[first/8:], count, width)
		}
		require.Equal(t, want, cells)
		require.Equal(t, states, back)
	}
}

// cutoffs gives runs of lanes a decreasing table, from constant to a single step.
func (t kernelPair[F, R]) cutoffs(lanes int) (cutoffs [WideCell]*AcceptTable) {
	for l := range lanes {
		if l > 0 && t.random.IntN(4) > 0 {
			cutoffs[l] = cutoffs[l-1]
			continue
		}
		cutoffs[l] = new(AcceptTable)
		slope := []float64{0, 0.01, 0.2, 1, 50}[t.random.IntN(5)]
		for level := -math.MaxInt8; level <= math.MaxInt8; level++ {
			cutoffs[l][uint8(level)], _ = Cutoff(min(1, 0.75*math.Exp(-slope*float64(level))))
		}
	}
	return cutoffs
}

func cellsMatch(t kernelPair[float32, int8]) {
	const sites = 12
	width, visits := t.width(), t.between(1, MaxCellVisits, "visits")
	lanes, site := t.between(1, width, "lanes"), func() int32 { return t.random.Int32N(sites) }
	var schedule []int32
	for range visits {
		plus, minus := t.random.IntN(1<<t.random.IntN(7)), t.random.IntN(1<<t.random.IntN(7))
		base := 2*minus - math.MaxInt8 + t.random.IntN(2*(math.MaxInt8-plus-minus)+1)
		schedule = AppendVisit(schedule, site(), int8(base), filled(plus, site), filled(minus, site), sites)
	}
	// The lowest and highest randoms often tie.
	randoms := filled(visits*width, func() int16 { return int16(min(max(t.random.IntN(66000)-33000, math.MinInt16), math.MaxInt16)) })
	// Cells that are nearly all set bring a run's count to its limit.
	spare := []uint64{0, math.MaxUint64}[t.between(0, 1, "full")]
	start := append(filled(sites*width/16, func() uint64 { return (t.random.Uint64() | spare&t.random.Uint64()) & (0x11 * everyByte) }), 0, 0, 0, 0)
	rules := &CellRules{Cutoffs: t.cutoffs(WideCell)}
	rules.Bind(WideCell, math.MaxInt8) // pages of an earlier group must not show through
	rules.Cutoffs = t.cutoffs(lanes)
	rules.Bind(lanes, math.MaxInt8)
	run := func(k Kernels[float32, int8]) (seen []any) {
		cells, sums := slices.Clone(start), CellSums{Deltas: [WideCell]int32{0: 5}, Flips: [WideCell]int32{0: 7}}
		for schedule, randoms := schedule, randoms; len(randoms) > 0; {
			ties, site, visits, left := k.VisitCells[CellVisitor(width, lanes)](cells, schedule, randoms, rules, &sums, lanes)
			schedule, randoms = schedule[len(schedule)-left:], randoms[visits*width:]
			for l := range lanes {
				if ties>>l&1 == 1 {
					seen = append(seen, [...]int{left, site, l, int(sums.Tied[l])})
				}
			}
		}
		for b := range sites * lanes {
			word, bit := CellBit(b/lanes, b%lanes, width)
			seen = append(seen, cells[word]&bit)
		}
		return append(seen, sums.Deltas[:lanes], sums.Flips[:lanes])
	}
	require.Equal(t, run(t.slow), run(t.fast))
}

func TestChanceLosesNothing(t *testing.T) {
	for _, p := range []float64{0, 1e-300, 0x1p-16, 0.3, 0.75, 1 - 0x1p-30, 1} {
		cutoff, rest := Cutoff(p)
		require.Equal(t, p, (float64(cutoff)-math.MinInt16+rest)/0x1p16)
		require.True(t, rest >= 0 && rest <= 1)
	}
}

package simd

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// cellPair returns the portable and the fast cells of one width.
func (t kernelPair[F, R]) cellPair() (slow, fast *Cells) {
	width := Lanes << t.between(0, 2, "width")
	return t.slow.CellsFor(width), t.fast.CellsFor(width)
}

func randomsMatch(t kernelPair[float32, int8]) {
	slow, fast := t.cellPair()
	count := 2 * t.between(1, 9, "pairs")
	wantStreams := CellStreams(filled(WideCell/Lanes, func() Streams { return Streams(filled(4*Lanes, t.random.Uint32)) }))
	streams, want, got := wantStreams, make([]int16, count*slow.Width+1), make([]int16, count*slow.Width+1)
	slow.Randoms(want, &wantStreams, count, slow.Width)
	fast.Randoms(got, &streams, count, fast.Width)
	require.Equal(t, want, got)
	require.Equal(t, wantStreams, streams)
}

func TestEachLaneHasItsOwnRandoms(t *testing.T) {
	kernels := For[float32, int8](Portable)
	for _, c := range kernels.cells {
		slots := make([]int, c.Width)
		for lane := range c.Width {
			slots[c.RandomSlot(lane)]++
		}
		require.Equal(t, slices.Repeat([]int{1}, c.Width), slots)
	}
}

func packingMatches(t kernelPair[float32, int8]) {
	count := t.between(1, 3, "words")
	for _, c := range both(t.cellPair()) {
		states, cells := filled(count*c.Capacity(), t.random.Uint64), filled(count*Block*c.Words(), t.random.Uint64)
		got, back := make([]uint64, len(states)), filled(len(states), t.random.Uint64)
		c.Unpack(states, cells, count)
		c.Pack(back, cells, count)
		for i := range count * Block {
			for l := range c.Capacity() {
				word, bit := c.Bit(i, l)
				got[l*count+i/Block] |= cells[word] & bit / bit << (i % Block)
			}
		}
		require.Equal(t, states, got)
		require.Equal(t, states, back)
		require.False(t, c.nibbles && slices.ContainsFunc(cells, func(word uint64) bool { return word&^(0x11*everyByte) != 0 }))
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
	slow, fast := t.cellPair()
	width, visits := slow.Width, t.between(1, MaxCellVisits, "visits")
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
	start := filled(WideCell, func() uint64 { return (t.random.Uint64() | spare&t.random.Uint64()) & (1<<sites - 1) })
	rules := &CellRules{Cutoffs: t.cutoffs(WideCell)}
	rules.Bind(WideCell, math.MaxInt8) // pages of an earlier group must not show through
	rules.Cutoffs = t.cutoffs(lanes)
	rules.Bind(lanes, math.MaxInt8)
	run := func(c *Cells) (seen []any) {
		cells, sums := make([]uint64, Block*c.Words()), CellSums{Deltas: [WideCell]int32{0: 5}, Flips: [WideCell]int32{0: 7}}
		c.Unpack(start, cells, 1)
		for schedule, randoms := schedule, randoms; len(randoms) > 0; {
			ties, site, visits, left := c.Visit(cells, schedule, randoms, rules, &sums, lanes)
			schedule, randoms = schedule[len(schedule)-left:], randoms[visits*width:]
			for l := range lanes {
				if ties>>l&1 == 1 {
					seen = append(seen, [...]int{left, site, l, int(sums.Tied[l])})
				}
			}
		}
		end := make([]uint64, WideCell)
		c.Pack(end, cells, 1)
		return append(seen, end[:lanes], sums.Deltas[:lanes], sums.Flips[:lanes])
	}
	require.Equal(t, run(slow), run(fast))
}

func TestChanceLosesNothing(t *testing.T) {
	for _, p := range []float64{0, 1e-300, 0x1p-16, 0.3, 0.75, 1 - 0x1p-30, 1} {
		cutoff, rest := Cutoff(p)
		require.Equal(t, p, (float64(cutoff)-math.MinInt16+rest)/0x1p16)
		require.True(t, rest >= 0 && rest <= 1)
	}
}

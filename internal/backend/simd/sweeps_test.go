package simd

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func thresholdsMatch(t kernelPair[float32, int8]) {
	n, rule, lanes := Lanes*t.between(1, 9, "vectors"), t.between(0, 1, "rule"), t.between(1, Lanes, "lanes")
	wantStreams := Streams(filled(4*Lanes, t.random.Uint32))
	streams, want, got := wantStreams, make([]float32, n), make([]float32, n)
	for range 2 {
		t.slow.Thresholds[rule](want, &wantStreams, lanes)
		t.fast.Thresholds[rule](got, &streams, lanes)
		for i := 0; i < n; i += Lanes {
			requireClose(t, want[i:i+lanes], got[i:i+lanes], 1e-6, 1e-6)
		}
	}
}

// A threshold is the βΔ·log₂e at which the rule accepts with probability u.
func TestThresholdsInvertTheRules(t *testing.T) {
	rules := both(
		func(x float64) float64 { return min(math.Exp2(-x), 0.75*math.Exp2(-x/2)) },
		func(x float64) float64 { return 1 / (1 + math.Exp2(x)) })
	randoms := []uint32{0, 2, 1000, 1 << 20, 1 << 30, 1 << 31, 9 << 28, 3 << 30, 15 << 28, math.MaxUint32}
	for path := range Best() + 1 {
		for rule, accept := range rules {
			var streams Streams
			copy(streams[:], randoms)
			got := make([]float32, Lanes)
			For[float32, int8](path).Thresholds[rule](got, &streams, Lanes)
			for l, random := range randoms {
				require.InEpsilon(t, (float64(random>>1)+0.5)/(1<<31), accept(float64(got[l])), 3e-6)
			}
		}
	}
}

func statesMatch(t kernelPair[float32, int8]) {
	words, lane := t.between(1, 4, "words"), uint64(t.between(0, Lanes-1, "lane"))
	state, amount := filled(words, t.random.Uint64), t.random.Int64()
	wantOnes := filled(Block*words-Lanes*t.between(0, 3, "short"), t.random.Int64)
	ones := slices.Clone(wantOnes)
	t.slow.AddCounts(wantOnes, state, amount)
	t.fast.AddCounts(ones, state, amount)
	require.Equal(t, wantOnes, ones)

	addends := filled(3*t.between(1, 11, "addends"), t.random.Uint64)
	add := func(k Kernels[float32, int8]) []uint64 {
		all, n := slices.Clone(addends), len(addends)/3
		k.CarrySave(all[:n], all[n:2*n], all[n:2*n], all[2*n:])
		return all
	}
	require.Equal(t, add(t.slow), add(t.fast))

	wantMasks := filled(Block*words, func() uint16 { return uint16(t.random.Uint32()) &^ (1 << lane) })
	masks := slices.Clone(wantMasks)
	t.slow.Insert(wantMasks, state, lane)
	t.fast.Insert(masks, state, lane)
	require.Equal(t, wantMasks, masks)
	for _, extract := range both(t.slow.Extract, t.fast.Extract) {
		got := filled(words, t.random.Uint64)
		extract(got, masks, lane)
		require.Equal(t, state, got)
	}
}

func rowsMatch[F Field, R Coupling](t kernelPair[F, R]) {
	n, count := Block*t.between(1, 5, "blocks"), t.between(1, Block, "rows")
	rows, steps := t.couplings(8*n), whole[F](t.random, count, 2)
	offsets := filled(count, func() int { return n * t.random.IntN(8) })
	want, _ := t.padded(n + 1)
	got := slices.Clone(want)
	t.slow.AddRows(want[:n], rows, offsets, steps)
	t.fast.AddRows(got[:n], rows, offsets, steps)
	requireClose(t, want, got, 0, 0)
}

// thresholds are never whole, so no delta ties with one.
func (t kernelPair[F, R]) thresholds(n int) []float32 {
	return filled(n, func() float32 { return float32(t.random.IntN(40)) - 8.3 })
}

func scanMatches[F Field, R Coupling](t kernelPair[F, R]) {
	sites, step, lanes := Block*t.between(1, 3, "blocks"), F(t.between(1, 2, "step")), t.between(1, Lanes, "lanes")
	first, stride := Block*t.between(0, sites/Block-1, "block"), sites+Block*t.between(0, 1, "gap")
	rows, startMasks := t.couplings(Block*stride), [Block]uint16(filled(Block, func() uint16 { return uint16(t.random.Uint32()) }))
	var diagonal [Block][Block]F
	var start [Lanes][]F
	for j := range diagonal {
		diagonal[j] = [Block]F(whole[F](t.random, Block, 50))
		start[j%Lanes], _ = t.padded(sites)
	}
	thresholds, factors := t.thresholds(Lanes*Block), [Lanes]F(filled(Lanes, t.factor))
	run := func(k Kernels[F, R]) (after []F, seen []any) {
		var flipped [Block]uint16
		var steps [Block][Lanes]F
		var fields [Lanes]*F
		after = slices.Concat(start[:]...)
		for l := range fields {
			fields[l] = &after[l*sites]
		}
		masks, deltas, flips := startMasks, [Lanes]float64{0: 0.5}, [Lanes]int32{0: 7}
		k.Scan(&flipped, &steps, &masks, &fields, first, &diagonal, step, thresholds, &factors, &deltas, &flips, lanes)
		k.AddBlock(&fields, sites, rows, stride, &flipped, &steps, lanes)
		for j := range masks {
			masks[j] &= uint16(1<<lanes - 1)
		}
		return after, []any{masks, deltas[:lanes], flips[:lanes]}
	}
	wantFields, want := run(t.slow)
	fields, got := run(t.fast)
	require.Equal(t, want, got)
	requireClose(t, wantFields, fields, 0, 0)
}

func visitMatches[F Field, R Coupling](t kernelPair[F, R]) {
	const sites = 12
	site := func() int32 { return t.random.Int32N(sites) }
	var visits, columns []int32
	for range t.between(1, 40, "visits") {
		count := 2 * (1 + t.random.IntN(63))
		visits, columns = append(visits, site(), int32(count)), append(columns, filled(count, site)...)
	}
	bases, values := whole[F](t.random, len(visits)/2, 1<<t.between(0, 22, "base")), whole[F](t.random, len(columns), 50)
	thresholds, factors := t.thresholds(Lanes*len(bases)), [Lanes]F(filled(Lanes, t.factor))
	start := filled(sites, func() uint16 { return uint16(t.random.Uint32()) })
	run := func(k Kernels[F, R]) []any {
		masks, deltas, flips := slices.Clone(start), [Lanes]float64{3: 0.5}, [Lanes]int32{11: 7}
		k.Visit(masks, visits, bases, columns, values, thresholds, &factors, &deltas, &flips, Lanes)
		return []any{masks, deltas, flips}
	}
	require.Equal(t, run(t.slow), run(t.fast))
}

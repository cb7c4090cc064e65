package simd

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
	"unsafe"
)

var product = uint64(3)

// cycle returns the seconds of one clock cycle, timed on a chain of multiplications of three
// cycles each.
func cycle() float64 {
	const count = 1 << 14
	x, start := product, time.Now()
	for range count / 4 {
		x *= x
		x *= x
		x *= x
		x *= x
	}
	product = x | 3
	return time.Since(start).Seconds() / (3 * count)
}

// inCycles reports the cycles for a unit of work, in the fastest batch of calls.
func inCycles(b *testing.B, name, unit string, units int, call func(k int)) {
	const calls = 256
	b.Run(name, func(b *testing.B) {
		fastest, clock := math.Inf(1), math.Inf(1)
		for b.Loop() {
			start := time.Now()
			for k := range calls {
				call(k)
			}
			fastest, clock = min(fastest, time.Since(start).Seconds()), min(clock, cycle())
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(fastest/clock/calls/float64(units), "cycles/"+unit)
	})
}

func aligned(n int, next func() float32) []float32 {
	values := filled(n+Lanes, next)
	return values[-uintptr(unsafe.Pointer(&values[0]))%64/4:][:n]
}

// BenchmarkKernels times each inner loop alone, on 1024 sites with float32 fields and rows.
// A vector is sixteen sites or replicas. Sparse sites have twenty neighbours, and a tenth of steps flip.
func BenchmarkKernels(b *testing.B) {
	for path := AVX2; path <= Best(); path++ {
		b.Run(path.Setting(), func(b *testing.B) {
			k, random := For[float32, float32](path), rand.New(rand.NewPCG(1, 2))
			benchmarkJumps(b, k, random)
			benchmarkSweeps(b, k, random)
			benchmarkCells(b, k, random)
		})
	}
}

const benchSites, benchStride, benchDegree = 1024, 1088, 20

func benchmarkJumps(b *testing.B, k Kernels[float32, float32], random *rand.Rand) {
	const n = benchSites
	rows, fields, state := aligned(n*benchStride, random.Float32), aligned(n, random.Float32), filled(n/Block, random.Uint64)
	weights, sums, touched := aligned(n, random.Float32), aligned(n, random.Float32), filled(benchDegree, func() int32 { return random.Int32N(n) })
	inCycles(b, "AddWeigh", "vector", n/Lanes, func(call int) {
		k.AddWeigh[0](weights, fields, state, 1, rows, float32(call&1*2-1))
	})
	row := rows
	inCycles(b, "AddBound", "vector", n/Lanes, func(call int) {
		next := rows[random.IntN(n)*benchStride:]
		k.AddBound(weights, sums, fields, state, 1e-3, row, float32(call&1*2-1), &next[0])
		row = next
	})
	inCycles(b, "Sum", "vector", n/Lanes, func(int) { k.Sum(sums[:n/Lanes], weights) })
	inCycles(b, "Reweigh", "site", benchDegree, func(int) { k.Reweigh[0](weights, fields, state, 1e-3, sums, touched) })
}

func benchmarkSweeps(b *testing.B, k Kernels[float32, float32], random *rand.Rand) {
	const n = benchSites
	var fields [Lanes]*float32
	var deltas [Lanes]float64
	var flips [Lanes]int32
	var flipped [Block]uint16
	for l := range fields {
		fields[l] = &aligned(n, random.Float32)[0]
	}
	factors, steps, diagonal := new([Lanes]float32), new([Block][Lanes]float32), new([Block][Block]float32)
	streams, masks, drawn := Streams(filled(4*Lanes, random.Uint32)), make([]uint16, n), aligned(Block*Lanes, random.Float32)
	inCycles(b, "Thresholds", "vector", Block, func(int) { k.Thresholds[0](drawn, &streams, Lanes) })

	// With factors of zero, a positive threshold is a flip.
	thresholds := aligned(64*Block*Lanes, func() float32 { return random.Float32() - 0.9 })
	some := func(call int) []float32 { return thresholds[call%64*Block*Lanes:] }
	scan := func(call int) {
		k.Scan(&flipped, steps, (*[Block]uint16)(masks), &fields, 0, diagonal, 2, some(call), factors, &deltas, &flips, Lanes)
	}
	inCycles(b, "Scan", "vector", Block, scan)
	rows, patterns := aligned(n*benchStride, random.Float32), make([][Block]uint16, 64)
	for call := range patterns {
		scan(call)
		patterns[call] = flipped
	}
	inCycles(b, "AddBlock", "vector", Block*n/10, func(call int) {
		k.AddBlock(&fields, n, rows[call%(n/Block)*Block*benchStride:], benchStride, &patterns[call%64], steps, Lanes)
	})

	var visits []int32
	for i := range int32(Block) {
		visits = append(visits, i, benchDegree)
	}
	columns, values := filled(Block*benchDegree, func() int32 { return random.Int32N(n) }), aligned(Block*benchDegree, random.Float32)
	inCycles(b, "Visit", "vector", Block, func(call int) {
		k.Visit(masks, visits, values[:Block], columns, values, some(call), factors, &deltas, &flips, Lanes)
	})
}

func benchmarkCells(b *testing.B, k Kernels[float32, float32], random *rand.Rand) {
	var schedule []int32
	site, table, rules, sums := func() int32 { return random.Int32N(benchSites) }, new(AcceptTable), new(CellRules), new(CellSums)
	for i := range int32(MaxCellVisits) {
		schedule = AppendVisit(schedule, i, 0, filled(12, site), filled(benchDegree-12, site), benchSites)
	}
	for level := -math.MaxInt8; level <= math.MaxInt8; level++ {
		table[uint8(level)], _ = Cutoff(min(1, math.Exp(-float64(level))))
	}
	rules.Cutoffs = [WideCell]*AcceptTable(filled(WideCell, func() *AcceptTable { return table }))
	rules.Bind(WideCell, benchDegree)
	wide, streams, randoms := k.CellsFor(WideCell), new(CellStreams), make([]int16, MaxCellVisits*WideCell)
	inCycles(b, "Randoms", "64-steps", MaxCellVisits, func(int) { wide.Randoms(randoms, streams, MaxCellVisits, WideCell) })
	cells := make([]uint64, (benchSites+1)*wide.Words())
	clear(randoms) // equal to no cutoff, so that no tie ends a call
	inCycles(b, "VisitCells", "64-steps", MaxCellVisits, func(int) { wide.Visit(cells, schedule, randoms, rules, sums, WideCell) })
}

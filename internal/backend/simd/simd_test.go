package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// kernelPair is a path's kernels beside the portable ones, with a source of test data.
type kernelPair[F Field, R Coupling] struct {
	*rapid.T
	random     *rand.Rand
	fast, slow Kernels[F, R]
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	for path := AVX2; path <= AVX512; path++ {
		t.Run(path.Setting(), func(t *testing.T) {
			if path > Best() {
				t.Skipf("the processor has no %v", path)
			}
			check(t, path, map[string]func(kernelPair[float32, int8]){
				"sums": sumsMatch, "thresholds": thresholdsMatch, "states": statesMatch,
				"cells": cellsMatch, "randoms": randomsMatch, "packing": packingMatches,
				"walks": walksMatch, "pulls": pullsMatch, "dots": dotsMatch,
			})
			checkTyped[float32, int8](t, path)
			checkTyped[float32, int16](t, path)
			checkTyped[float32, float32](t, path)
			checkTyped[float64, int8](t, path)
			checkTyped[float64, int16](t, path)
			checkTyped[float64, float64](t, path)
		})
	}
}

func checkTyped[F Field, R Coupling](t *testing.T, path Path) {
	check(t, path, map[string]func(kernelPair[F, R]){
		"weights": weightsMatch[F, R], "bounds": boundsMatch[F, R],
		"rows": rowsMatch[F, R], "scan": scanMatches[F, R], "visit": visitMatches[F, R],
	})
}

func check[F Field, R Coupling](t *testing.T, path Path, properties map[string]func(kernelPair[F, R])) {
	for name, property := range properties {
		t.Run(fmt.Sprintf("%s/%T/%T", name, F(0), R(0)), rapid.MakeCheck(func(t *rapid.T) {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			property(kernelPair[F, R]{t, random, For[F, R](path), For[F, R](Portable)})
		}))
	}
}

func (t kernelPair[F, R]) between(low, high int, name string) int {
	return rapid.IntRange(low, high).Draw(t.T, name)
}

func filled[T any](n int, next func() T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = next()
	}
	return values
}

// whole returns integers, whose sums are exact in any order.
func whole[T Coupling](random *rand.Rand, n, limit int) []T {
	return filled(n, func() T { return T(random.IntN(2*limit+1) - limit) })
}

func (t kernelPair[F, R]) couplings(n int) []R {
	if limit := 30000; int(R(limit)) == limit && t.random.IntN(2) == 0 {
		return whole[R](t.random, n, limit)
	}
	return whole[R](t.random, n, 127)
}

// padded returns fields that may end in NaN, and a state that is clear there.
func (t kernelPair[F, R]) padded(n int) ([]F, []uint64) {
	fields, state := whole[F](t.random, n, 500), filled((n+63)/64, t.random.Uint64)
	for i := n - t.between(0, Lanes-1, "padding"); i < n; i++ {
		fields[i] = F(math.NaN())
		state[i/64] &^= 1 << (i % 64)
	}
	return fields, state
}

func (t kernelPair[F, R]) factor() F {
	return rapid.SampledFrom([]F{0, 1e-9, 0.003, 0.02, 0.37, 5, 0x1p100}).Draw(t.T, "factor")
}

// requireClose allows NaN only where it is wanted.
func requireClose[F Field](t require.TestingT, want, got []F, relative, absolute float64) {
	require.Len(t, got, len(want))
	for i := range want {
		w, g := float64(want[i]), float64(got[i])
		if !(math.Abs(w-g) <= relative*math.Abs(w)+absolute) && !(math.IsNaN(w) && math.IsNaN(g)) {
			require.Failf(t, "not close", "element %d is %v, not %v", i, g, w)
		}
	}
}

func TestChoose(t *testing.T) {
	for setting, want := range map[string]Path{"": Best(), "avx512": Best(), "avx2": min(AVX2, Best()), "off": Portable} {
		got, err := Choose(setting)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	_, err := Choose("sse")
	require.ErrorContains(t, err, `GPUSAMPLE_SIMD is "sse"`)
}

func TestSeriesKeepTheirBounds(t *testing.T) {
	require.Equal(t, float32(1), exp2(0))
	require.Zero(t, exp2(-126))
	for y := float32(-125.99); y < 0; y += 0.0173 {
		require.InEpsilon(t, math.Exp2(float64(y)), exp2(y), 4e-7)
	}
	for x := float32(0.5); x < 2; x += 0.0003 {
		require.InDelta(t, math.Log2(float64(x)), log2(x), 1e-6)
	}
}

package cpu

import (
	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
)

// planes is the number of binary digits in which a tally counts sweeps.
const planes = 11

// tally counts each variable's steps at 1. Sweeps are first added as whole packed
// states, by carry-save adders, which costs a few operations for 64 variables.
type tally struct {
	kernels    *simd.Common
	ones       []int64
	sweepSteps int64

	// A set bit of sums[p] stands for 2ᵖ sweeps, and so does one of held[p] while
	// bit p of sweeps is set.
	sums, held [planes][]uint64
	sweeps     int

	_ [64]byte // keeps other tallies off the last cache line
}

func newTally(kernels *simd.Common, f *problem.Form) *tally {
	t := &tally{kernels: kernels, ones: memory.Aligned[int64](roundUp(f.N, simd.Lanes)), sweepSteps: int64(f.N)}
	words := f.Words()
	buffer := memory.Aligned[uint64](2 * planes * words)
	for p := range planes {
		t.sums[p], t.held[p] = buffer[2*p*words:][:words], buffer[(2*p+1)*words:][:words]
	}
	return t
}

// tallyOverhead allows for the bytes of the struct and of the alignment of its slices.
const tallyOverhead = 640

func tallyBytes(f *problem.Form) int64 {
	return 8*int64(roundUp(f.N, simd.Lanes)+2*planes*f.Words()) + tallyOverhead
}

// addSweep counts a state for the steps of one sweep.
func (t *tally) addSweep(state []uint64) {
	carry := state
	if t.sweeps&1 == 0 {
		copy(t.held[0], state)
	}
	for p := 0; t.sweeps>>p&1 == 1; p++ {
		// The carries go to the next plane if its held bits are free, and otherwise overwrite
		// this one's.
		sums, held, next := t.sums[p][:len(carry)], t.held[p][:len(carry)], t.held[p+1][:len(carry)]
		if t.sweeps>>(p+1)&1 == 1 {
			next = held
		}
		t.kernels.CarrySave(sums, next, held, carry)
		carry = next
	}
	t.sweeps++
	if t.sweeps == 1<<(planes-1) {
		t.flushSweeps()
	}
}

// flushSweeps moves the count of sweeps into ones.
func (t *tally) flushSweeps() {
	for p := 0; t.sweeps>>p > 0; p++ {
		if t.sweeps>>p&1 == 1 {
			t.kernels.AddCounts(t.ones, t.held[p], t.sweepSteps<<p)
		}
		if t.sweeps>>p > 1 {
			t.kernels.AddCounts(t.ones, t.sums[p], t.sweepSteps<<p)
			clear(t.sums[p])
		}
	}
	t.sweeps = 0
}

// collect adds the counts to ones, and clears them.
func (t *tally) collect(ones []int64) {
	t.flushSweeps()
	for i, steps := range t.ones[:len(ones)] {
		ones[i] += steps
	}
	clear(t.ones)
}

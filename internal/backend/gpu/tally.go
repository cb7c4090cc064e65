package gpu

import (
	"math"
	"math/bits"

	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/rf"
)

// A tally is an int64 of steps for each variable. That of a sparse model also has a bit-sliced
// count of sweeps, of which only the places in use cross to the host: see flush in kernels/group.cuh.

// tallyStatus is what the host knows of a tally.
type tallyStatus struct {
	hasSteps bool  // the device may hold steps
	sweeps   int64 // and counts of up to this many sweeps
	// What has been gathered and not collected.
	stepCounts  [][]int64
	sweepCounts [][]uint64
}

func (s *tallyStatus) onDevice() bool { return s.hasSteps || s.sweeps > 0 }

// countPlaces are enough for as many sweeps as an int64 of steps holds.
func (m *deviceModel) countPlaces() int64 {
	if !m.sparse() {
		return 0
	}
	return int64(bits.Len64(math.MaxInt64 / uint64(max(m.form.N, 1))))
}

func (b *backend) sweepCountBytes() int64 { return b.model.countPlaces() * bitBytes(b.model.form.N) }

func (b *backend) tallyBytes() int64 { return b.sweepCountBytes() + 8*int64(b.model.form.N) }

// The counts of sweeps of all tallies come first in their memory.
func (b *backend) sweepCountsOf(tally int) driver.Ptr {
	return b.tallyMemory + driver.Ptr(int64(tally)*b.sweepCountBytes())
}

func (b *backend) stepCountsOf(tally int) driver.Ptr {
	return b.sweepCountsOf(len(b.tallyStatus)) + driver.Ptr(8*int64(tally)*int64(b.model.form.N))
}

// noteTally records what a task of that many steps has added to its tally.
func (b *backend) noteTally(t *rf.Task, steps int64) {
	switch {
	case t.Tally == rf.NoTally:
	case t.Sweeps && b.model.sparse():
		b.tallyStatus[t.Tally].sweeps += steps / int64(max(b.model.form.N, 1))
	default:
		b.tallyStatus[t.Tally].hasSteps = true
	}
}

// gatherTally appends the transfers that empty a tally into its status.
func (b *backend) gatherTally(transfers []transfer, tally int) []transfer {
	s, n := &b.tallyStatus[tally], b.model.form.N
	if s.hasSteps {
		counts := make([]int64, n)
		s.stepCounts, transfers = append(s.stepCounts, counts), append(transfers, transfer{driver.Bytes(counts), b.stepCountsOf(tally), true})
	}
	if s.sweeps > 0 {
		counts := make([]uint64, int64(bits.Len64(uint64(s.sweeps)))*bitBytes(n)/8)
		s.sweepCounts, transfers = append(s.sweepCounts, counts), append(transfers, transfer{driver.Bytes(counts), b.sweepCountsOf(tally), true})
	}
	s.hasSteps, s.sweeps = false, 0
	return transfers
}

// collect adds to ones what has been gathered, and forgets it.
func (s *tallyStatus) collect(ones []int64) {
	for _, counts := range s.stepCounts {
		for i, count := range counts {
			ones[i] += count
		}
	}
	for _, counts := range s.sweepCounts {
		addSweepCounts(ones, counts)
	}
	s.stepCounts, s.sweepCounts = nil, nil
}

// addSweepCounts takes eight places at a time.
func addSweepCounts(ones []int64, counts []uint64) {
	const lineVariables = 8 * lineBytes
	words := int(bitBytes(len(ones)) / 8)
	for steps := int64(len(ones)); len(counts) > 0; steps <<= 8 {
		places := counts[:min(len(counts), 8*words)]
		counts = counts[len(places):]
		for word := 0; word < words; word += 2 {
			var line [lineVariables]uint8
			unpackBytes((*[unpacked]uint8)(line[:]), places[word:], words)
			unpackBytes((*[unpacked]uint8)(line[2:]), places[word+1:], words)
			sums := ones[64*word : min(64*word+lineVariables, len(ones))]
			for i, count := range line[:len(sums)] {
				sums[i] += steps * int64(count)
			}
		}
	}
}

// unpacked is the variables from the first that half a line counts to its last.
const unpacked = 126

// unpackBytes writes the counts of half a line, whose places are stride apart.
func unpackBytes(line *[unpacked]uint8, places []uint64, stride int) {
	const lowBits = 0x0101010101010101
	var a, b, c, d, e, f, g, h uint64
	for at := (len(places) - 1) / stride * stride; at >= 0; at -= stride {
		p := places[at]
		a, b, c, d = 2*a+p&lowBits, 2*b+p>>1&lowBits, 2*c+p>>2&lowBits, 2*d+p>>3&lowBits
		e, f, g, h = 2*e+p>>4&lowBits, 2*f+p>>5&lowBits, 2*g+p>>6&lowBits, 2*h+p>>7&lowBits
	}
	for j, p := range [...]uint64{a, b, c, d, e, f, g, h} {
		to := line[4*j:]
		to[0], to[32], to[64], to[96] = uint8(p), uint8(p>>8), uint8(p>>16), uint8(p>>24)
		to[1], to[33], to[65], to[97] = uint8(p>>32), uint8(p>>40), uint8(p>>48), uint8(p>>56)
	}
}

package gpu

import (
	"math"

	"github.com/gpusample/gpusample/rf"
)

// Nanoseconds, all assumed: nothing has been measured on a GPU. They suppose a
// clock of 1.4 GHz and a warp that waits on each load from the L2 cache.
const (
	// The host's calls of the driver: one that returns at once, and one that waits for the device.
	callTime, waitTime = 4_000, 15_000
	// A batch makes its context current, uploads, launches twice, and waits for its download.
	batchTime = 5*callTime + waitTime
	// busBandwidth is the bytes that cross between host and device in a nanosecond.
	busBandwidth = 10

	hostTask       = 150 // the host's work to encode and decode a task
	hostLeg        = 25
	taskTime       = 3_000 // a block starts, and loads and saves its replica
	legTime        = 800
	roundTime      = 300 // one round of the race, with its Philox block
	moveTime       = 400 // the bookkeeping of a jump
	iterationTime  = 250 // one iteration of an inner loop that loads from global memory
	treeUpdateTime = 200 // up to eight nodes of one level of the tree

	// An instruction of a warp that runs alone, and of one among enough to keep a multiprocessor busy.
	warpInstructionTime, busyInstructionTime = 2, 0.3

	// Bytes a nanosecond for one multiprocessor: 80 read 800 GB/s from memory.
	memoryBandwidth = 10
	cacheBandwidth  = 30
	cacheBytes      = 4 << 20 // of L2
)

// bandwidth is the bytes of couplings that the device reads in a nanosecond. All
// replicas read the same ones, so those of a small model stay in the cache.
func (b *backend) bandwidth() float64 {
	m := b.model
	bytes := int64(m.form.N) * int64(m.arguments.rowBytes)
	if m.sparse() {
		bytes = int64(len(m.form.Sparse.Column)) * 2 * m.fieldBytes()
	}
	if bytes <= cacheBytes {
		return cacheBandwidth * float64(b.device.Multiprocessors)
	}
	return memoryBandwidth * float64(b.device.Multiprocessors)
}

// Cost shares among the tasks the time of their batch.
func (b *backend) Cost(w rf.Workload) float64 {
	// A task crosses the bus twice, and its final state once.
	onBus := float64(2*sizeOf[deviceTask]()+bitBytes(b.model.form.N)) / busBandwidth
	return batchTime/float64(max(w.Together, 1)) + hostTask + w.Legs*hostLeg + onBus + b.kernelCost(w)
}

// kernelCost is the device's part. A batch runs in waves of as many blocks as the device
// holds, unless memory bandwidth is the tighter bound.
func (b *backend) kernelCost(w rf.Workload) float64 {
	together := float64(max(w.Together, 1))
	if w.Sweeps && b.model.sparse() {
		return b.groupsTime(w) / together
	}
	k := &b.jumps
	if w.Sweeps {
		k = &b.sweeps
	}
	work := b.denseWork
	if b.model.sparse() {
		work = b.sparseJumpsWork
	} else if b.model.hasRows() {
		work = b.rowsWork
	}
	latency, bytes := work(w, float64(k.threads))
	latency += taskTime + w.Legs*legTime
	return max(latency/min(together, float64(k.resident)), bytes/b.bandwidth())
}

// activeSize returns the variables that a leg may flip, and the rounds of a race among them.
func (b *backend) activeSize(w rf.Workload) (size, rounds float64) {
	size = float64(max(b.model.form.N, 1))
	if w.SubsetSize > 0 {
		size = float64(w.SubsetSize)
	}
	return size, max(math.Ceil(math.Log2(size)/5), 1)
}

func (b *backend) denseWork(w rf.Workload, threads float64) (latency, bytes float64) {
	n, rowBytes := float64(b.model.form.N), float64(b.model.arguments.rowBytes)
	// A pass over a whole row has 64 bytes of fields in flight for each thread, and one over a subset has four fields.
	pass := func(size float64) float64 { return math.Ceil(size/(4*threads)) * iterationTime }
	addRow := math.Ceil(n*float64(b.model.fieldBytes())/(64*threads)) * iterationTime
	if w.Sweeps {
		return w.Steps/n*math.Ceil(n/warp)*roundTime + w.Jumps*(iterationTime+addRow), w.Jumps * rowBytes
	}
	size, rounds := b.activeSize(w)
	latency, bytes = (w.Jumps+w.Legs)*(pass(size)+rounds*roundTime+moveTime), w.Jumps*rowBytes*size/n
	if w.SubsetSize > 0 { // at most half of a subset ends a leg flipped, on average
		netFlips := min(w.Jumps, w.Legs*size/2)
		latency, bytes = latency+(netFlips*addRow+w.Legs*4*pass(size)), bytes+netFlips*rowBytes
	}
	return latency, bytes
}

func (b *backend) sparseJumpsWork(w rf.Workload, _ float64) (latency, bytes float64) {
	m := b.model
	n, linkBytes := float64(max(m.form.N, 1)), 2*float64(m.fieldBytes())
	degree := 2 * float64(m.form.Couplings) / n
	size, rounds := b.activeSize(w)
	race := rounds*roundTime + moveTime
	treeUpdate := (rounds - 1) * math.Ceil((degree*size/n+1)/8) * treeUpdateTime
	open := size / (8 * warp) * treeUpdateTime
	if w.SubsetSize > 0 {
		open += math.Ceil(size/warp) * iterationTime
	}
	return w.Legs*(open+race) + w.Jumps*(race+(1+math.Ceil(degree/warp))*iterationTime+treeUpdate), w.Jumps * degree * linkBytes
}

// rowsWork takes a warp to be bound by the latency of its loads.
func (b *backend) rowsWork(w rf.Workload, _ float64) (latency, bytes float64) {
	work, n := b.model.rowWork, float64(b.model.form.N)
	iterations := w.Jumps*(work.price+work.commit) + w.Legs*float64(len(b.model.form.Structure.Rows))/warp
	if w.Sweeps {
		return (iterations+w.Steps/n*math.Ceil(n/warp)*(1+work.price))*iterationTime + w.Jumps*moveTime, 0
	}
	size, rounds := b.activeSize(w)
	race := (math.Ceil(size/warp)+rounds-1)*work.weigh*iterationTime + (rounds+1)*roundTime + moveTime
	return iterations*iterationTime + (w.Jumps+w.Legs)*race, 0
}

// The instructions of a warp, rounded from those that "make bench-cuda" counts in the SASS.
const (
	sliceInstructions, linkInstructions = 950, 62
	// A bit-sliced slice with its ties, each of a site's terms, and each level.
	bitSliceInstructions, termInstructions, levelInstructions = 420, 10, 17
	recordInstructions                                        = 50 // for 32 variables, after a sweep
)

// sweepWork is what one sweep of one group takes.
type sweepWork struct {
	instructions float64
	// The nanoseconds of the slowest warp, in one block and over the blocks of a spread group.
	inBlock, spread float64
}

func (m *deviceModel) sweepWork(g *groupShape) (work sweepWork) {
	for c := range len(m.colourStarts) - 1 {
		var sum, slowest float64
		for k := m.colourStarts[c]; k < m.colourStarts[c+1]; k++ {
			// Two links are in flight at once, or four terms.
			links := float64(m.slices[k].links)
			instructions, loads := sliceInstructions+linkInstructions*links, 2+links/2
			if m.bitSliced() {
				s := m.bitSlices[k]
				levels := float64(siteKind{float64(s.linear), int(s.terms)}.levels())
				instructions = bitSliceInstructions + termInstructions*float64(s.terms) + levelInstructions*levels
				loads = 1 + math.Ceil(float64(s.terms)/4)
			} else if m.precision.Wide {
				instructions *= wideSlowdown
			}
			latency := instructions*warpInstructionTime + loads*iterationTime
			work.instructions, sum, slowest = work.instructions+instructions+recordInstructions, sum+latency, max(slowest, latency)
		}
		warps := float64(g.threads / warp)
		work.inBlock += max(slowest, sum/warps)
		work.spread += max(slowest, sum/warps/float64(g.blocks))
	}
	return work
}

// inBlockSweepTime is for a sweep of that many groups, which take a multiprocessor each in turn.
func (b *backend) inBlockSweepTime(groups int) float64 {
	work := b.groups.work
	waves := max(1, float64(groups)/float64(b.device.Multiprocessors))
	return waves * (max(work.inBlock, work.instructions*busyInstructionTime) + legTime)
}

func (b *backend) spreadSweepTime(groups int) float64 {
	work, launches := b.groups.work, float64(len(b.model.colourStarts)+1)
	share := float64(groups) / float64(b.device.Multiprocessors)
	waves := max(1, share*float64(b.groups.blocks))
	return launches*callTime + max(waves*(work.spread+legTime), share*work.instructions*busyInstructionTime)
}

// groupsTime returns the device's time for a whole batch of sparse sweeps.
func (b *backend) groupsTime(w rf.Workload) float64 {
	// Transposing the states in and out, and adding the last counts to the tallies, take about this many sweeps.
	const overheadSweeps = 1
	groups := ceilDiv(max(w.Together, 1), warp)
	sweepTime := b.inBlockSweepTime(groups)
	if b.spreads(groups) {
		sweepTime = b.spreadSweepTime(groups)
	}
	return (overheadSweeps + w.Steps/float64(max(b.model.form.N, 1))) * sweepTime
}

package gpu

import (
	"github.com/gpusample/gpusample/internal/backend/driver"
)

// Sweeps of a sparse model run in groups of 32 tasks: see kernels/group.cuh.

// groupShape is how groups are laid out. The threads and blocks depend on the model alone,
// because they decide the order of float64 sums.
type groupShape struct {
	inBlock, stages *driver.Function // the two ways to run a group
	threads, blocks int              // blocks is for a group that is spread
	// sharedBytes is for a group in one block, and is 0 if its states do not fit.
	sharedBytes                           int
	groupBytes, spinsOffset, scratchBytes int64
	work                                  sweepWork
}

// maxGroupBlocks bounds the sums that one block must add after each sweep.
const maxGroupBlocks = 256

func (g *groupShape) sumsBytes() int { return g.threads * sumsBytes }

func (b *backend) shapeGroups() (err error) {
	m, g, widest := b.model, &b.groups, 1
	for c := range len(m.colourStarts) - 1 {
		widest = max(widest, int(m.colourStarts[c+1]-m.colourStarts[c]))
	}
	g.threads = min(widest*warp, maxThreads)
	g.blocks = min(ceilDiv(widest*warp, g.threads), maxGroupBlocks)

	statesBytes := warp * bitBytes(m.form.N)
	g.groupBytes = groupBytes + 4*warp*int64(m.groupArguments.levelCount)
	g.spinsOffset = g.groupBytes + int64(g.blocks*warp*sumsBytes)
	g.scratchBytes = g.spinsOffset + 4*warp + (2+counterBits)*statesBytes
	g.sharedBytes = g.sumsBytes() + int(g.groupBytes+statesBytes) + lineBytes
	if g.sharedBytes+staticShared > min(b.device.SharedOptIn, b.tuning.SharedBytes) {
		g.sharedBytes = 0
	}
	g.work = m.sweepWork(g)

	inBlock, stages := "sweeps", "stages"
	if m.bitSliced() {
		inBlock, stages = "bitSweeps", "bitStages"
	}
	if g.inBlock, err = b.module.Function(inBlock); err != nil {
		return err
	}
	if g.stages, err = b.module.Function(stages); err != nil {
		return err
	}
	return g.inBlock.AllowShared(g.sharedBytes)
}

// groupsAtOnce returns how many groups give every multiprocessor a block.
func (b *backend) groupsAtOnce() int {
	if b.groups.sharedBytes > 0 {
		return b.device.Multiprocessors
	}
	return ceilDiv(b.device.Multiprocessors, b.groups.blocks)
}

// spreads reports whether that many groups each take many blocks. With float32 fields both ways
// give the same bits, so the faster is taken.
func (b *backend) spreads(groups int) bool {
	return b.groups.sharedBytes == 0 || !b.model.precision.Wide && b.spreadSweepTime(groups) < b.inBlockSweepTime(groups)
}

// queueGroups queues all the launches of a turn's tasks of sweeps.
func (b *backend) queueGroups(q *driver.Queue, common commonArguments, draws driver.Ptr, s turn) {
	g := &b.groups
	args := groupArguments{
		commonArguments: common, groupModelArguments: b.model.groupArguments,
		sweepCounts: uint64(b.tallyMemory), countPlaces: uint64(b.model.countPlaces()), draws: uint64(draws),
		stateOffset: uint64(b.storage.offset[stateArray]), bestOffset: uint64(b.storage.offset[bestArray]),
		scratch: uint64(b.scratch), scratchBytes: uint64(g.scratchBytes), groupBytes: uint64(g.groupBytes),
		spinsOffset: uint64(g.spinsOffset),
	}
	queue, most := b.queueInBlocks, wavesPerLaunch*b.device.Multiprocessors*warp
	if b.spreads(ceilDiv(s.end-s.firstSweep, warp)) {
		queue, most = b.queueSpread, s.end
	}
	for first := s.firstSweep; first < s.end; first += most {
		args.tasks = common.tasks + uint64(int64(first)*sizeOf[deviceTask]())
		args.taskCount = uint64(min(most, s.end-first))
		if s.staleEnergies {
			args.measuring = 1
			queue(q, args, 1)
		}
		args.measuring = 0
		queue(q, args, uint64(b.batch.origins[first].sweeps)) // the longest comes first
	}
}

// queueInBlocks cuts the sweeps into launches of one work budget.
func (b *backend) queueInBlocks(q *driver.Queue, args groupArguments, sweeps uint64) {
	most := uint64(max(1, float64(b.workBudget())*iterationTime/b.inBlockSweepTime(1)))
	for ; args.firstSweep == 0 || args.firstSweep < sweeps; args.firstSweep += most {
		args.sweeps = min(most, sweeps-args.firstSweep)
		q.Launch(b.groups.inBlock, ceilDiv(int(args.taskCount), warp), b.groups.threads, b.groups.sharedBytes, slots(&args)...)
	}
}

func (b *backend) queueSpread(q *driver.Queue, args groupArguments, sweeps uint64) {
	g := &b.groups
	launch := func(stage uint64, blocks int) {
		args.stage, args.blocksPerGroup = stage, uint64(blocks)
		if stage == endSweepStage { // one block adds the sums of all
			blocks = 1
		}
		q.Launch(g.stages, ceilDiv(int(args.taskCount), warp)*blocks, g.threads, g.sumsBytes(), slots(&args)...)
	}
	// Stages other than colours give a warp to each line of a state.
	lineBlocks := min(ceilDiv(int(bitBytes(b.model.form.N))/lineBytes*warp, g.threads), g.blocks)
	launch(openStage, lineBlocks)
	for ; args.firstSweep < sweeps; args.firstSweep++ {
		args.sweeps = sweeps - args.firstSweep
		for colour := range args.colours {
			launch(firstColourStage+colour, g.blocks)
		}
		launch(endSweepStage, g.blocks)
		launch(recordStage, lineBlocks)
	}
	launch(closeStage, lineBlocks)
}

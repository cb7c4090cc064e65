package gpu

import (
	"unsafe"

	"github.com/gpusample/gpusample/internal/backend/driver"
)

// This file mirrors kernels/launch.cuh, which says what each field means.

const (
	warp       = 32
	maxThreads = 256
	lineBytes  = 16
	none       = ^uint32(0)
)

const (
	fresh uint32 = iota
	staleFields
	staleAll
)

type replicaHeader struct {
	energy, bestEnergy float64
	flipsSinceRefresh  int64
	stale, _           uint32
}

const (
	wholeSubset uint32 = iota
	rangeSubset
	listSubset
)

// legSubset is the part of a leg that says which variables may flip.
type legSubset struct{ kind, size, first uint32 }

type deviceLeg struct {
	rate   float64
	budget int64
	legSubset
	countsJumps uint32
}

const phaseDone = 3

type deviceTask struct {
	left, steps, flips                 int64
	draws                              uint64
	energySum                          float64
	phase, nextLeg, cursor, journalled uint32

	energy, bestEnergy                      float64
	key                                     uint64
	maxJumps                                int64
	replica, tally, endLeg, finalState      uint32
	firstRecord, records, probes, drawEvery uint32
	probeRate, probeMinDelta                [2]float64
	probeSum                                [2]float32
}

type deviceRecord struct {
	hold             int64
	minDelta         float64
	sum              float32
	variable, leg, _ uint32
}

// field is the type of the fields.
type field interface{ float32 | float64 }

type link[F field] struct {
	neighbour uint32
	weight    F
}

type slice struct{ firstSite, sites, firstLink, earlier, links, shift, _, _ uint32 }

func (s slice) width() uint32 { return (s.sites + 3) &^ 3 }

type bitSlice struct {
	linear                                                   int64
	negative, firstSite, sites, firstTerm, terms, firstLevel uint32
}

const negativeTerm, levelBits = 1 << 31, 6

type piece struct {
	from, to      driver.Ptr
	words, clears uint32
}

type deviceSwap struct {
	hot, cold                     uint32
	energyWeight, violationWeight float64
	rejectBelow, acceptAbove      float64
}

const advanceThreads = 1024

// The sizes of Group and Sums, and COUNTER_BITS, of kernels/group.cuh.
const groupBytes, sumsBytes, counterBits = 3584, 16, 4

const (
	openStage uint64 = iota
	endSweepStage
	recordStage
	closeStage
	firstColourStage
)

const (
	int8Rows uint64 = iota
	int16Rows
	realRows
)

// array names one of a replica's arrays.
type array int

const (
	stateArray array = iota
	bestArray
	fieldsArray
	journalArray
	activeFieldsArray
	activeBitsArray
	basisArray
	treeArray
	slotsArray
	arrayCount
)

type place uint64

func placeAt(storage, shared, sharedBytes int64) place {
	return place(storage | shared/lineBytes<<32 | sharedBytes/lineBytes<<48)
}

type commonArguments struct {
	reached, turn                            uint64
	tasks, legs, lists, finalStates, records uint64
	replicas, replicaBytes, tallies          uint64
	modelArguments
}

type modelArguments struct {
	variables, spin, barker, refreshEvery, linear, lowFields uint64
	rows, rowType, rowBytes                                  uint64
	rowStarts, rowLinks                                      uint64
	slices, sliceCount, sites, neighbours, weights           uint64
	pathBeta, pathSlope                                      float64
}

type arguments struct {
	commonArguments
	places     [arrayCount]place
	workBudget uint64
}

type groupArguments struct {
	commonArguments
	groupModelArguments
	sweepCounts, countPlaces, draws                                uint64
	stateOffset, bestOffset                                        uint64
	scratch, scratchBytes, groupBytes, spinsOffset, blocksPerGroup uint64
	taskCount, measuring, firstSweep, sweeps, stage                uint64
}

type groupModelArguments struct {
	colourStarts, colours                uint64
	bitSlices, terms, levels, levelCount uint64
	termEnergy, meanEnergy               int64
	lowEnergy                            float64
	energyExponent                       uint64
	energyUnit                           float64
}

// slots views arguments as a kernel's parameters.
func slots[T arguments | groupArguments](a *T) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(a)), sizeOf[T]()/8)
}

func sizeOf[T any]() int64 {
	var value T
	return int64(unsafe.Sizeof(value))
}

func flag(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

func ceilDiv[T int | int64](a, b T) T { return (a + b - 1) / b }

func wholeLines(bytes int64) int64 { return ceilDiv(bytes, lineBytes) * lineBytes }

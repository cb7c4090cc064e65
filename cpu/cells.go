package cpu

import (
	"math"
	"math/bits"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/mh"
)

// cellSweeps is multi-spin coding: it puts a replica in each four bits of a vector, for a model that has levels.
// Each has random numbers of its own. Sixteen bits and a table decide nearly every step, and more bits the rest.
type cellSweeps[F simd.Field, R simd.Coupling] struct {
	*layout[F, R]
	width   int // of a cell, in replicas
	cells   []uint64
	states  []uint64 // the group's, packed
	packed  bool     // states match cells
	randoms []int16
	streams [simd.WideCell / simd.Lanes]simd.Streams
	tieKeys [simd.WideCell]uint64
	sums    simd.CellSums

	tabulated int // the lanes that betas and rules describe
	betas     [simd.WideCell]float64
	tables    [simd.WideCell]simd.AcceptTable
	rules     *simd.CellRules
}

func newCellSweeps[F simd.Field, R simd.Coupling](l *layout[F, R]) *cellSweeps[F, R] {
	return &cellSweeps[F, R]{layout: l, randoms: memory.Aligned[int16](simd.MaxCellVisits * simd.WideCell), rules: new(simd.CellRules)}
}

func (s *cellSweeps[F, R]) loadStates(group []sweepJob[F]) {
	s.width = roundUp(len(group), simd.NarrowCell)
	s.states, s.cells = resized(s.states, s.form.Words()*s.width), resized(s.cells, (len(s.base)+1)*s.width/16)
	clear(s.cells[len(s.base)*s.width/16:])
	for lane := range group {
		r, key := group[lane].replica, group[lane].task.Key
		r.detachFields()
		copy(s.states[lane*len(r.state):], r.state)
		seedLane(&s.streams[lane/simd.Lanes], lane%simd.Lanes, key)
		s.tieKeys[lane] = key
	}
	s.transpose(s.kernels.Unpack)
}

func (s *cellSweeps[F, R]) transpose(kernel func(states, cells []uint64, count, width int)) {
	for first := 0; first < s.width/2; first += simd.Lanes {
		kernel(s.states[first*s.form.Words():], s.cells[first/8:], s.form.Words(), s.width)
	}
	s.packed = true
}

func (s *cellSweeps[F, R]) extract(lane int, state []uint64) {
	if !s.packed {
		s.transpose(s.kernels.Pack)
	}
	copy(state, s.states[lane*len(state):])
}

// tieAcceptance is the probability of a flip that leaves the energy unchanged. Were it 1, a
// sweep in fixed order could cycle and miss states.
const tieAcceptance = 0.75

// acceptance returns the probability that a sweep makes a flip of the given level.
func (s *cellSweeps[F, R]) acceptance(beta float64, level int) float64 {
	x := beta * (s.levels.delta * float64(level))
	if s.config.Rule == mh.Barker {
		return 1 / (1 + math.Exp(x))
	}
	root := math.Exp(-x / 2)
	return min(1, root*root, tieAcceptance*root)
}

// tabulate works outwards from level zero, until the cutoffs saturate.
func (s *cellSweeps[F, R]) tabulate(table *simd.AcceptTable, beta float64) {
	for _, direction := range [2]int{-1, 1} {
		var cutoff int16
		for level := 0; level*direction <= s.levels.maxLevel; level += direction {
			if cutoff != math.MinInt16 && cutoff != math.MaxInt16 {
				cutoff, _ = simd.Cutoff(s.acceptance(beta, level))
			}
			table[uint8(level)] = cutoff
		}
	}
}

func (s *cellSweeps[F, R]) setBetas(group []sweepJob[F]) {
	same := s.tabulated == len(group)
	for lane := range group {
		same, s.betas[lane] = same && s.betas[lane] == group[lane].beta, group[lane].beta
	}
	s.tabulated = len(group)
	if same {
		return
	}
	cutoffs := &s.rules.Cutoffs
	for lane, beta := range s.betas[:s.tabulated] {
		if lane > 0 && beta == s.betas[lane-1] {
			cutoffs[lane] = cutoffs[lane-1]
			continue
		}
		cutoffs[lane] = &s.tables[lane]
		s.tabulate(cutoffs[lane], beta)
	}
	s.rules.Bind(s.tabulated, s.levels.maxLevel)
}

func (s *cellSweeps[F, R]) sweep(group []sweepJob[F]) {
	schedule, visit, lanes := s.cellSchedule(), s.kernels.VisitCells[simd.CellVisitor(s.width, len(group))], len(group)
	s.sums, s.packed = simd.CellSums{}, false
	for left := s.form.N; left > 0; left -= simd.MaxCellVisits {
		count := min(left, simd.MaxCellVisits)
		for first := 0; first < lanes; first += simd.Lanes {
			s.kernels.Randoms(s.randoms[simd.RandomSlot(first):], &s.streams[first/simd.Lanes], roundUp(count, 2), s.width, min(lanes-first, simd.Lanes))
		}
		for randoms := s.randoms[:count*s.width]; len(randoms) > 0; {
			ties, site, visits, entriesLeft := visit(s.cells, schedule, randoms, s.rules, &s.sums, lanes)
			schedule, randoms = schedule[len(schedule)-entriesLeft:], randoms[visits*s.width:]
			for ties &= 1<<lanes - 1; ties != 0; ties &= ties - 1 {
				s.breakTie(site, bits.TrailingZeros64(ties))
			}
		}
	}
	for lane := range group {
		group[lane].delta, group[lane].flips = s.levels.delta*float64(s.sums.Deltas[lane]), s.sums.Flips[lane]
	}
}

// breakTie finishes a step that sixteen random bits have left undecided.
func (s *cellSweeps[F, R]) breakTie(site, lane int) {
	const nextKey, uniform = 2, 3 // seedLane takes the children before these
	key, level := s.tieKeys[lane], s.sums.Tied[lane]
	s.tieKeys[lane] = stream.Derive(key, nextKey)
	_, rest := simd.Cutoff(s.acceptance(s.betas[lane], int(level)))
	if stream.Open(stream.Derive(key, uniform)) < rest {
		word, bit := simd.CellBit(site, lane, s.width)
		s.cells[word] ^= bit
		s.sums.Deltas[lane] += int32(level)
		s.sums.Flips[lane]++
	}
}

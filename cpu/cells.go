package cpu

import (
	"math"
	"math/bits"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/mh"
)

// cellSweeps is multi-spin coding: a site has one cell for all the replicas of a group, in a model that has levels.
// Each has random numbers of its own. Sixteen bits and a table decide nearly every step, and more bits the rest.
type cellSweeps[F simd.Field, R simd.Coupling] struct {
	*layout[F, R]
	kind    *simd.Cells
	cells   []uint64
	states  []uint64 // the group's, packed
	packed  bool     // states match cells
	randoms []int16
	streams simd.CellStreams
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
	s.kind = s.kernels.CellsFor(len(group))
	s.states, s.cells = resized(s.states, s.form.Words()*s.kind.Capacity()), resized(s.cells, (len(s.base)+1)*s.kind.Words())
	clear(s.cells[len(s.base)*s.kind.Words():])
	for lane := range group {
		r, key := group[lane].replica, group[lane].task.Key
		r.detachFields()
		copy(s.states[lane*len(r.state):], r.state)
		slot := s.kind.RandomSlot(lane)
		seedLane(&s.streams[slot/simd.Lanes], slot%simd.Lanes, key)
		s.tieKeys[lane] = key
	}
	s.kind.Unpack(s.states, s.cells, s.form.Words())
	s.packed = true
}

func (s *cellSweeps[F, R]) extract(lane int, state []uint64) {
	if !s.packed {
		s.kind.Pack(s.states, s.cells, s.form.Words())
		s.packed = true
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
	schedule, width, lanes := s.cellSchedule(), s.kind.Width, len(group)
	s.sums, s.packed = simd.CellSums{}, false
	for left := s.form.N; left > 0; left -= simd.MaxCellVisits {
		count := min(left, simd.MaxCellVisits)
		s.kind.Randoms(s.randoms, &s.streams, roundUp(count, 2), lanes)
		for randoms := s.randoms[:count*width]; len(randoms) > 0; {
			ties, site, visits, entriesLeft := s.kind.Visit(s.cells, schedule, randoms, s.rules, &s.sums, lanes)
			schedule, randoms = schedule[len(schedule)-entriesLeft:], randoms[visits*width:]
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
		word, bit := s.kind.Bit(site, lane)
		s.cells[word] ^= bit
		s.sums.Deltas[lane] += int32(level)
		s.sums.Flips[lane]++
	}
}

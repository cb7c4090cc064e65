package cpu

import (
	"math"
	"math/bits"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/memory"
)

// fixedSweeps sweeps a dense model in fixed point. A flip reads only its coarse row, half the bytes of
// floats. The coarse field decides a step unless the slack leaves it in doubt, and then the fine row does.
// The members take each block in turn, so that they find its panel in the cache.
type fixedSweeps[F simd.Field, R simd.Coupling] struct {
	*layout[F, R]
	members    [simd.MaxWalks]fixedMember
	thresholds [][simd.Block]float32
	walks      *[simd.MaxWalks]simd.BlockWalk
	log        []int32 // holds the members' queues
}

type fixedMember struct {
	*fixedFields
	streams   simd.Streams
	scale     float32 // from a threshold to a coarse delta
	firstFine int64   // the fine energy when the task began
}

func newFixedSweeps[F simd.Field, R simd.Coupling](l *layout[F, R]) *fixedSweeps[F, R] {
	return &fixedSweeps[F, R]{
		layout: l, log: make([]int32, 2*simd.MaxWalks*queueLength(l.form.N)),
		thresholds: memory.Aligned[[simd.Block]float32](simd.MaxWalks), walks: &memory.Aligned[[simd.MaxWalks]simd.BlockWalk](1)[0],
	}
}

// queueLength is enough for one side of a queue over two sweeps, in which a site rises or falls once at most.
// It is odd in cache lines, so that the members' queues do not compete for the same sets.
func queueLength(n int) int { return roundUp(n+simd.FixedRowsAtOnce, 2*simd.Lanes) + simd.Lanes }

// rewind moves a member's queue to the start of its part of the log.
func (s *fixedSweeps[F, R]) rewind(member int) {
	q := &s.walks[member].Queue
	for side := range q.Head {
		start := (2*member + side) * queueLength(s.form.N)
		q.Head[side], q.Tail[side] = int32(start), int32(start+copy(s.log[start:], s.log[q.Head[side]:q.Tail[side]]))
	}
}

func (s *fixedSweeps[F, R]) loadStates(group []sweepJob[F]) {
	for k := range group {
		member, r := &s.members[k], group[k].replica
		r.detachFields()
		s.walks[k].Queue = simd.FlipQueue{}
		s.rewind(k)
		s.fixedPoint.moveTo(r.fixed, r.state, &s.walks[k].Queue, s.log)
		member.fixedFields, member.firstFine = r.fixed, r.fixed.fine
		seedAll(&member.streams, group[k].task.Key)
	}
}

// seedAll gives one task all the lanes of a generator.
func seedAll(streams *simd.Streams, key uint64) {
	for lane := range simd.Lanes {
		seedLane(streams, lane, stream.Derive(key, uint64(lane)))
	}
}

func (s *fixedSweeps[F, R]) setBetas(group []sweepJob[F]) {
	m := s.fixedPoint
	coarseEnergy := m.grain * float64(m.step*m.coarseGrains)
	for k := range group {
		// It stays above zero, so that a threshold's sign still decides a tie.
		s.members[k].scale = max(capped[float32](math.Ln2/(group[k].beta*coarseEnergy)), 0x1p-64)
	}
}

func (s *fixedSweeps[F, R]) sweep(group []sweepJob[F]) {
	for k := range group {
		group[k].flips = 0
		s.rewind(k)
	}
	for block := range s.fixedPoint.panels {
		s.scan(block, len(group))
		for k := range group {
			x, w := s.members[k].fixedFields, &s.walks[k]
			x.state[block] ^= w.Flipped
			x.coarse += w.Delta
			group[k].flips += int32(bits.OnesCount64(w.Flipped))
		}
	}
}

// scan finds the sites of a block that each member flips.
func (s *fixedSweeps[F, R]) scan(block, members int) {
	m, first, draw := s.fixedPoint, block*simd.Block, s.kernels.Thresholds[s.config.Rule]
	for k := range members {
		x, w := &s.members[k], &s.walks[k]
		w.State, w.Left = x.state[block], 1<<min(s.form.N-first, simd.Block)-1
		draw(s.thresholds[k][:], &x.streams, simd.Lanes)
		m.catchUp(x.fixedFields, block, &w.Queue, s.log)
		m.kernels.Gauge(w, x.block(block), &s.thresholds[k], x.scale, m.slack)
	}
	for listed := uint32(1<<members - 1); listed != 0; {
		listed = m.kernels.Walk(s.walks, listed, m.panels[block], first, s.log, m.slack)
		for doubts := listed; doubts != 0; doubts &= doubts - 1 {
			s.decide(block, bits.TrailingZeros32(doubts))
		}
	}
}

// decide takes a step that the coarse field has left in doubt, by the whole field.
func (s *fixedSweeps[F, R]) decide(block, member int) {
	m, x, w := s.fixedPoint, &s.members[member], &s.walks[member]
	site, coarse := w.Next()
	x.state[block] ^= w.Flipped
	delta := int64(coarse)*m.coarseGrains + m.fineDelta(block*simd.Block+site, x.state, m.fineStride)
	x.state[block] = w.State
	limit := simd.Limit(s.thresholds[member][simd.FieldSlot(site)], x.scale)
	w.Decide(float64(delta) < float64(limit)*float64(m.coarseGrains), m.slack)
}

// account finds the fine energy only where it matters: at the end of a task, for a state that may be the
// best, and for a model whose energies must never round.
//
// Any other sweep counts with the fine energy of the task's first state. In equilibrium that has the
// same mean, so the sum has no bias. One found for being near the best would not do: it is chosen by its energy.
func (s *fixedSweeps[F, R]) account(j *sweepJob[F], member int, last bool) (counted float64) {
	m, x, r := s.fixedPoint, &s.members[member], j.replica
	exact := last || s.precision.Exact
	if exact || m.energy(x.coarse-int64(x.unsettled())*int64(m.slack), x.fine) < r.bestEnergy {
		m.settle(x.fixedFields)
	}
	r.energy = m.energy(x.coarse, x.fine)
	copy(r.state, x.state)
	if exact {
		return r.energy
	}
	return m.energy(x.coarse, x.firstFine)
}

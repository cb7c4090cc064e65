package cpu

import (
	"math/bits"

	"github.com/gpusample/gpusample/internal/backend/simd"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
)

// replica is a state with its fields and energy.
type replica[F simd.Field] struct {
	state, best []uint64
	// Sweeps in lanes or cells do not update the fields. basis is then the state for which
	// they were last correct.
	basis  []uint64
	fields []F
	fixed  *fixedFields // for sweeps in fixed point

	energy, bestEnergy float64
	flipsSinceRefresh  int64
	fieldStatus        fieldStatus

	_ [48]byte // fills the last cache line, which no other replica then shares
}

// fieldStatus says which state a replica's fields belong to.
type fieldStatus uint8

const (
	fieldsCurrent fieldStatus = iota
	fieldsAtBasis
	fieldsInvalid
)

func (l *layout[F, R]) newReplica() *replica[F] {
	words := l.form.Words()
	buffer := memory.Aligned[uint64](3 * words)
	r := &replica[F]{
		state: buffer[:words], best: buffer[words : 2*words], basis: buffer[2*words:],
		fields: memory.Aligned[F](len(l.base)),
	}
	if l.fixedPoint != nil {
		r.fixed = l.fixedPoint.newFields()
	}
	return r
}

// replicaOverhead allows for the bytes of the struct and of the alignment of its slices.
const replicaOverhead = 320

func (l *layout[F, R]) replicaBytes() int64 {
	bytes := int64(len(l.base))*int64(sizeOf[F]()) + 24*int64(l.form.Words()) + replicaOverhead
	if l.fixedPoint != nil {
		_, fixed := fixedBytes(l.form.N)
		bytes += fixed
	}
	return bytes
}

// needsRefresh reports whether rounding may have built up enough to need a refresh.
func (l *layout[F, R]) needsRefresh(r *replica[F]) bool {
	return r.flipsSinceRefresh >= l.precision.RefreshEvery && !l.precision.Exact
}

// rowList gathers dense rows, so that one pass over the fields adds many.
type rowList[F simd.Field] struct {
	offsets [simd.Block]int
	steps   [simd.Block]F
	count   int
}

// rowsAtOnce is as many streams as a processor's prefetcher follows well.
const rowsAtOnce = 16

// addRow adds step times the row of variable i to the fields, by the next flush.
func (l *layout[F, R]) addRow(list *rowList[F], fields []F, i int, step F) {
	if l.form.Dense == nil {
		row := l.row(i)
		for k, j := range l.columns(i) {
			fields[j] += step * F(row[k])
		}
		return
	}
	list.offsets[list.count], list.steps[list.count] = i*l.form.Dense.Stride, step
	list.count++
	if list.count == rowsAtOnce {
		l.flush(list, fields)
	}
}

func (l *layout[F, R]) flush(list *rowList[F], fields []F) {
	if list.count > 0 {
		l.kernels.AddRows(fields, l.rows, list.offsets[:list.count], list.steps[:list.count])
		list.count = 0
	}
}

// detachFields records the state that the fields belong to, so that the state can change alone.
func (r *replica[F]) detachFields() {
	if r.fieldStatus == fieldsCurrent {
		r.fieldStatus = fieldsAtBasis
		copy(r.basis, r.state)
	}
}

// updateFields brings the fields to the replica's state.
func (l *layout[F, R]) updateFields(list *rowList[F], r *replica[F]) {
	switch r.fieldStatus {
	case fieldsCurrent:
		return
	case fieldsInvalid:
		copy(r.fields, l.base)
		clear(r.basis)
	}
	for k, was := range r.basis {
		for changed := was ^ r.state[k]; changed != 0; changed &= changed - 1 {
			j := bits.TrailingZeros64(changed)
			l.addRow(list, r.fields, k*simd.Block+j, l.steps[was>>j&1])
		}
	}
	l.flush(list, r.fields)
	r.fieldStatus = fieldsCurrent
}

// refresh computes the energy afresh, and discards the fields' rounding errors.
// The fields of a sparse model wait until updateFields asks for them.
func (l *layout[F, R]) refresh(list *rowList[F], r *replica[F]) {
	r.flipsSinceRefresh, r.fieldStatus = 0, fieldsInvalid
	if l.form.Dense == nil {
		r.energy = l.form.Energy(r.state)
		return
	}
	l.updateFields(list, r)
	values, twice := [2]float64{l.form.Low(), 1}, 0.0
	for i, linear := range l.form.Linear {
		twice += values[problem.Bit(r.state, i)] * (linear + l.unit*float64(r.fields[i]))
	}
	r.energy = twice / 2
}

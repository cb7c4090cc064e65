package problem

import (
	"math/bits"
	"slices"
)

// Difference splits the variables in which two states differ into connected components.
// Those do not interact, so each may be flipped in either state whatever the others do.
// The zero value is ready for Set.
type Difference struct {
	form              *Form
	state             []uint64
	differ, unvisited []uint64
	word              int // before which every variable has been visited
	columns           []int32
	values            []float64
}

// Set begins on two states, and returns the number of variables in which they differ.
// If mirror is set, other stands for its mirror image too, and the nearer is taken.
func (d *Difference) Set(f *Form, state, other []uint64, mirror bool) (count int) {
	d.form, d.state, d.word, d.differ = f, state, 0, d.differ[:0]
	for k, word := range state {
		d.differ = append(d.differ, word^other[k])
		count += bits.OnesCount64(word ^ other[k])
	}
	if mirror && 2*count > f.N {
		f.Mirror(d.differ)
		count = f.N - count
	}
	d.unvisited = append(d.unvisited[:0], d.differ...)
	return count
}

// AppendNext appends the variables of the next component, if one is left, and returns
// what flipping them adds to the energy of the first state.
func (d *Difference) AppendNext(variables []int) (longer []int, delta float64) {
	for d.word < len(d.unvisited) && d.unvisited[d.word] == 0 {
		d.word++
	}
	if d.word == len(d.unvisited) {
		return variables, 0
	}
	f, first, state, differ, unvisited := d.form, len(variables), d.state, d.differ, d.unvisited
	variables = append(variables, 64*d.word+bits.TrailingZeros64(unvisited[d.word]))
	Flip(unvisited, variables[first])
	// A neighbour that flips too counts at the mean of its two values.
	between := (f.Low() + 1) / 2
	counted := [4]float64{f.Low(), 1, between, between}
	for k := first; k < len(variables); k++ {
		i := variables[k]
		field := f.Linear[i]
		columns, values := f.Neighbours(i, d.columns, d.values)
		if f.Dense != nil {
			d.columns, d.values = columns, values
		}
		// Every neighbour is written, and only a new one is kept: a branch here could not be predicted.
		end, room := len(variables), slices.Grow(variables, len(columns))[:len(variables)+len(columns)]
		for e, column := range columns {
			j := int(column)
			field += values[e] * counted[(Bit(differ, j)<<1|Bit(state, j))&3]
			room[end] = j
			end += int(Bit(unvisited, j))
			unvisited[j>>6] &^= 1 << (j & 63)
		}
		variables = room[:end]
		delta += 2 * (between - f.Value(state, i)) * field
	}
	return variables, delta
}

// Fuse is partition crossover. It flips in state each component of its difference from
// other that does not raise its energy, and returns the change. The result is no higher
// than either state. Fuse does nothing, and reports that, if it would read more than about
// limit couplings.
func (f *Form) Fuse(state, other []uint64, limit int) (change float64, fused bool) {
	var d Difference
	if float64(d.Set(f, state, other, f.Symmetric()))*f.RowLength() > float64(limit) {
		return 0, false
	}
	for part, delta := d.AppendNext(nil); len(part) > 0; part, delta = d.AppendNext(part[:0]) {
		if delta <= 0 {
			change += delta
			for _, i := range part {
				Flip(state, i)
			}
		}
	}
	return change, true
}

// Symmetric reports whether the model is of spins without fields, so that a state and
// its mirror image have one energy.
func (f *Form) Symmetric() bool {
	return f.Spin && !slices.ContainsFunc(f.Linear, func(h float64) bool { return h != 0 })
}

// RowLength returns the mean number of entries that reading a variable's couplings takes.
func (f *Form) RowLength() float64 {
	if f.Sparse == nil {
		return float64(f.N)
	}
	return float64(len(f.Sparse.Column)) / float64(max(f.N, 1))
}

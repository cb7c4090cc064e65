package estimate

import (
	"math"

	"github.com/gpusample/gpusample/internal/problem"
)

// columns holds some draws, turned to face the reference if there is one, with each variable's values side by side.
type columns struct {
	form         *problem.Form
	draws, words int // words hold one variable's draws
	reference    []uint64
	bits, zeros  []uint64
}

func newColumns(form *problem.Form, draws int, reference []uint64) *columns {
	words := (draws + 63) / 64
	return &columns{form, draws, words, reference, make([]uint64, 64*form.Words()*words), make([]uint64, words)}
}

func (c *columns) column(i int32) []uint64 { return c.bits[int(i)*c.words:][:c.words] }

func (c *columns) fill(trace Trace, first int) {
	for word := range c.words {
		c.fillWord(word, trace, first+64*word, min(64, c.draws-64*word))
	}
}

// fillWord puts up to 64 draws into one word of every column.
func (c *columns) fillWord(word int, trace Trace, first, count int) {
	var rows [64][]uint64
	var turned uint64
	for k := range count {
		rows[k] = trace.State(first + k)
		if c.reference != nil && 2*problem.Distance(rows[k], c.reference) > c.form.N {
			turned |= 1 << k
		}
	}
	for w := range c.form.Words() {
		var square [64]uint64
		for k := range count {
			square[k] = rows[k][w]
		}
		transpose(&square)
		to, stride := c.bits[64*w*c.words+word:], c.words
		for k := range square {
			to[k*stride] = square[k] ^ turned
		}
	}
}

// feature is the product of two variables, or variable i alone if j is negative.
type feature struct{ i, j int32 }

// addCounts counts the draws in which a feature's variable is 1, or its two differ. It adds each count, and its square.
func (c *columns) addCounts(features []feature, sums, squares []float64) {
	for k, f := range features {
		other := c.zeros
		if f.j >= 0 {
			other = c.column(f.j)
		}
		x := float64(problem.Distance(c.column(f.i), other))
		sums[k], squares[k] = sums[k]+x, squares[k]+x*x
	}
}

// transpose turns a square of bits over its diagonal, by exchanging ever smaller corners.
// Each loop does two sizes of corner, on four words that stay in registers.
func transpose(s *[64]uint64) {
	for k := range 16 {
		a, c := exchange(s[k], s[k+32], 32)
		b, d := exchange(s[k+16], s[k+48], 32)
		s[k], s[k+16] = exchange(a, b, 16)
		s[k+32], s[k+48] = exchange(c, d, 16)
	}
	for block := range 4 {
		p := (*[16]uint64)(s[16*block:])
		for k := range 4 {
			a, c := exchange(p[k], p[k+8], 8)
			b, d := exchange(p[k+4], p[k+12], 8)
			p[k], p[k+4] = exchange(a, b, 4)
			p[k+8], p[k+12] = exchange(c, d, 4)
		}
	}
	for k := 0; k <= 60; k += 4 {
		a, c := exchange(s[k], s[k+2], 2)
		b, d := exchange(s[k+1], s[k+3], 2)
		s[k], s[k+1] = exchange(a, b, 1)
		s[k+2], s[k+3] = exchange(c, d, 1)
	}
}

// exchange swaps the upper half of each 2·size bits of a with the lower half of b's.
func exchange(a, b uint64, size uint) (uint64, uint64) {
	differ := (a>>size ^ b) & (math.MaxUint64 / (1<<size + 1))
	return a ^ differ<<size, b ^ differ
}

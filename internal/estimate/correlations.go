package estimate

import (
	"math"
	"math/bits"

	"github.com/gpusample/gpusample/internal/parallel"
	"github.com/gpusample/gpusample/internal/problem"
)

// Correlations is the mean of xᵢ·xⱼ for each coupled pair of the user's variables.
type Correlations struct {
	Pairs      [][2]int
	Mean, MCSE []float64
}

func newCorrelations(form *problem.Form) *Correlations {
	pairs := form.Pairs()
	c := &Correlations{make([][2]int, len(pairs)), make([]float64, len(pairs)), make([]float64, len(pairs))}
	for k, pair := range pairs {
		c.Pairs[k] = [2]int{int(pair[0]), int(pair[1])}
	}
	return c
}

// estimate counts 64 draws at a time. Every variable is a weighted sum of bits, so the sum
// of a product follows from the draws in which each bit, and each pair of bits, is set.
func (c *Correlations) estimate(threads int, d *drawBatches) {
	const pairsAtOnce = 1024
	t := newTransposed(threads, d)
	parallel.Each(threads, (len(c.Pairs)+pairsAtOnce-1)/pairsAtOnce, func(part int) {
		sums := make([]float64, len(d.spans))
		for k := part * pairsAtOnce; k < min((part+1)*pairsAtOnce, len(c.Pairs)); k++ {
			x, y := &t.variables[c.Pairs[k][0]], &t.variables[c.Pairs[k][1]]
			t.sumProducts(sums, x, y)
			a, b, p, q := x.low*y.low, x.low*y.high, x.high*y.low, x.high*y.high
			e := d.average(sums, min(a, b, p, q), max(a, b, p, q))
			c.Mean[k], c.MCSE[k] = e.Value, e.MCSE
		}
	})
}

// transposed holds the draws bit by bit. Each batch begins a word.
type transposed struct {
	*columns
	spans      []drawSpan
	batchWords int
	variables  []summed
}

// summed is a variable, with the sum in each batch of what its bits add to its base.
type summed struct {
	problem.Code
	sums      []float64
	low, high float64 // bounds on its values that matter
}

func newTransposed(threads int, d *drawBatches) *transposed {
	t := &transposed{spans: d.spans, variables: make([]summed, d.form.Stated().N)}
	for _, span := range d.spans {
		t.batchWords = max(t.batchWords, (span.count+63)/64)
	}
	t.columns = newColumns(d.form, 64*t.batchWords*len(d.spans), nil)
	for batch, span := range d.spans {
		for word := range t.batchWords {
			t.fillWord(batch*t.batchWords+word, span.trace, span.first+64*word, min(64, span.count-64*word))
		}
	}
	parallel.Each(threads, len(t.variables), func(i int) {
		v := summed{Code: d.form.CodeOf(i), sums: make([]float64, len(d.spans))}
		for k, bit := range v.Bits {
			t.addBoth(v.sums, float64(v.Weights[k]), bit, bit)
		}
		v.low, v.high = d.likelyRange(i)
		t.variables[i] = v
	})
	return t
}

// addBoth adds weight to a batch's sum for each of its draws in which two bits are set.
func (t *transposed) addBoth(sums []float64, weight float64, a, b int32) {
	x, y := t.column(a), t.column(b)
	for batch := range sums {
		count := 0
		for word := batch * t.batchWords; word < (batch+1)*t.batchWords; word++ {
			count += bits.OnesCount64(x[word] & y[word])
		}
		sums[batch] += weight * float64(count)
	}
}

func (t *transposed) sumProducts(sums []float64, x, y *summed) {
	xBase, yBase := float64(x.Base), float64(y.Base)
	for batch := range sums {
		sums[batch] = xBase*yBase*float64(t.spans[batch].count) + xBase*y.sums[batch] + yBase*x.sums[batch]
	}
	for k, a := range x.Bits {
		for l, b := range y.Bits {
			t.addBoth(sums, float64(x.Weights[k])*float64(y.Weights[l]), a, b)
		}
	}
}

// likelyRange bounds the values of a variable that the draws may have missed. The bounds of a wide
// integer may be far from all that is probable, so it gets the range of its draws, and as much again on each side.
func (d *drawBatches) likelyRange(variable int) (low, high float64) {
	least, most := reach(d.form, variable)
	if d.form.CodeOf(variable).Style >= problem.Digits && len(d.spans) > 0 {
		first, last := math.MaxInt, math.MinInt
		d.eachValue(variable, func(_, value int) { first, last = min(first, value), max(last, value) })
		margin := last - first + 1
		least, most = max(least, first-margin), min(most, last+margin)
	}
	return float64(least), float64(most)
}

package estimate

import (
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/parallel"
	"github.com/gpusample/gpusample/internal/problem"
)

// Variables holds estimates in the user's variables and values, where a Summary has them in bits.
type Variables struct {
	Marginals     []Estimate     // P(variable = 1)
	Distributions []Distribution // nil where the marginals say it all
	Correlations  *Correlations  // nil unless asked for
}

// Distribution is the probability of each of a variable's values, which ascend.
type Distribution struct {
	Values  []int
	P, MCSE []float64
}

// ExactVariables presents what elimination found. With no draws to fall back on, a
// variable that has too many values for it gets an empty distribution.
func ExactVariables(form *problem.Form, e *Exact) Variables {
	var sum Summary
	for _, p := range e.Marginals {
		sum.Marginals = append(sum.Marginals, Estimate{Value: p})
	}
	v := sum.variables(form, 1, e, nil)
	if e.Correlations != nil {
		v.Correlations = newCorrelations(form)
		v.Correlations.Mean = e.Correlations
	}
	return v
}

// UnknownVariables is for a result with no run behind it. Every figure is NaN.
func UnknownVariables(form *problem.Form) Variables {
	return Variables{Marginals: slices.Repeat([]Estimate{unknown}, form.Stated().N)}
}

var unknown = Estimate{math.NaN(), math.NaN()}

// Variables presents the summary of some runs, with the correlations if any run asked for them.
func (s *Summary) Variables(form *problem.Form, threads int, runs []*Run, correlations bool) Variables {
	if form.Encoding == nil && !correlations && !listsDistributions(form) {
		return Variables{Marginals: s.Marginals}
	}
	var solved *Exact
	for _, run := range runs {
		if run.Exact == nil {
			solved = nil
			break
		}
		if solved == nil || run.Exact.Correlations != nil {
			solved = run.Exact
		}
	}
	draws := newDrawBatches(form, runs, s.Energy.ESSBulk)
	v := s.variables(form, threads, solved, draws)
	if correlations {
		v.Correlations = newCorrelations(form)
		if solved != nil && solved.Correlations != nil {
			v.Correlations.Mean = solved.Correlations
		} else {
			v.Correlations.estimate(threads, draws)
		}
	}
	return v
}

// variables takes nil for solved, or for draws, where there is none.
func (s *Summary) variables(form *problem.Form, threads int, solved *Exact, draws *drawBatches) Variables {
	n := form.Stated().N
	v := Variables{Marginals: make([]Estimate, n)}
	if listsDistributions(form) {
		v.Distributions = make([]Distribution, n)
	}
	parallel.Each(threads, n, func(i int) {
		code, domain := form.CodeOf(i), form.Domain(i)
		var known values
		switch {
		case code.Style < problem.Digits:
			known = s.tallied(code)
		case solved != nil && solved.Distributions != nil && solved.Distributions[i] != nil:
			known = exactValues(domain, solved.Distributions[i])
		case draws != nil:
			known = draws.values(i)
		default:
			known = values{unlisted: unknown, low: domain.Low, high: domain.High}
		}
		v.Marginals[i] = known.of(1)
		if v.Distributions != nil {
			v.Distributions[i] = known.distribution(domain)
		}
	})
	return v
}

// listsDistributions reports whether P(variable = 1) leaves something unsaid. Users of UAI files expect them in any case.
func listsDistributions(form *problem.Form) bool {
	untold := func(d problem.Domain) bool { return d.Size() > 2 || !d.Has(1) }
	return form.Format == "uai" || form.Encoding != nil && slices.ContainsFunc(form.Encoding.Statement.Domains, untold)
}

// values is what is known of a variable. A value that is not listed has the
// estimate unlisted if it is from low to high, and is otherwise ruled out.
type values struct {
	listed    []int // ascending
	p         []Estimate
	unlisted  Estimate
	low, high int
}

func (v *values) of(value int) Estimate {
	if k, found := slices.BinarySearch(v.listed, value); found {
		return v.p[k]
	}
	if v.low <= value && value <= v.high {
		return v.unlisted
	}
	return Estimate{}
}

// distribution lists the whole domain, unless that is a wide range of integers.
func (v *values) distribution(domain problem.Domain) Distribution {
	d := Distribution{Values: append([]int{}, v.listed...)}
	if listsWhole(domain) {
		d.Values = domainValues(domain)
	}
	d.P, d.MCSE = make([]float64, len(d.Values)), make([]float64, len(d.Values))
	for k, value := range d.Values {
		e := v.of(value)
		d.P[k], d.MCSE[k] = e.Value, e.MCSE
	}
	return d
}

func domainValues(domain problem.Domain) []int {
	list := make([]int, domain.Size())
	for k := range list {
		list[k] = domain.Value(k)
	}
	return list
}

// tallied reads a variable's values off the marginals of its bits, which count every step.
func (s *Summary) tallied(code problem.Code) values {
	switch code.Style {
	case problem.Fixed:
		return values{listed: []int{code.Base}, p: []Estimate{{Value: 1}}}
	case problem.OneBit:
		high := s.Marginals[code.Bits[0]]
		return values{listed: []int{code.Base, code.Base + code.Weights[0]}, p: []Estimate{{1 - high.Value, high.MCSE}, high}}
	}
	v := values{listed: code.Weights}
	for _, bit := range code.Bits {
		v.p = append(v.p, s.Marginals[bit])
	}
	return v
}

func exactValues(domain problem.Domain, probabilities []float64) values {
	v := values{listed: domainValues(domain)}
	for _, p := range probabilities {
		v.p = append(v.p, Estimate{Value: p})
	}
	return v
}

// Fits reports whether the lists in the user's variables have the lengths that the model gives them.
func (e *Exact) Fits(form *problem.Form) bool {
	if e.Distributions != nil && len(e.Distributions) != form.Stated().N {
		return false
	}
	for i, p := range e.Distributions {
		if p != nil && len(p) != form.Domain(i).Size() {
			return false
		}
	}
	return e.Correlations == nil || len(e.Correlations) == len(form.Pairs())
}

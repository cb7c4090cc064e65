package models

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/problem"
)

// Domain is the values of one variable. An [Integer] or a [Categorical] one takes the whole
// numbers from Low to High. For an Integer, math.MinInt and math.MaxInt stand for bounds
// that the constraints must imply.
type Domain struct {
	Vartype   Vartype
	Low, High int
}

// kinds is in the order of problem.Kind.
var kinds = []Vartype{Binary, Spin, Integer, Categorical}

// Product is Weight times the product of some variables, which may repeat to give a power.
// With Values, it is Weight where each variable has its value, and otherwise 0.
type Product struct {
	Weight    float64
	Variables []int
	Values    []int
}

// Sense is the relation of a constraint's sum to its bound.
type Sense string

// The senses.
const (
	Equal   Sense = "="
	AtMost  Sense = "<="
	AtLeast Sense = ">="
)

// Penalty says how the cost of a weighted constraint grows with its sum's distance from its bound.
type Penalty int

// The penalties.
const (
	LinearPenalty    Penalty = iota // Weight times the distance
	QuadraticPenalty                // Weight times its square
	ConstantPenalty                 // Weight, at any distance
)

// Constraint compares the sum of its Terms with Bound. With a Weight of 0 it is hard: a state
// that breaks it is infeasible. Otherwise breaking it adds to E, even in a model that is maximised.
//
// Weights of up to 12 decimals are summed without rounding. With others, a sum may miss
// its bound by about 10⁻⁹ of the median weight.
type Constraint struct {
	Name    string
	Terms   []Product
	Sense   Sense
	Bound   float64
	Weight  float64
	Penalty Penalty
}

// SetDomain gives variable i other values than those of the builder's vartype.
// Low and High are not read for a Binary or a Spin.
func (b *Builder) SetDomain(i int, domain Domain) {
	kind := slices.Index(kinds, domain.Vartype)
	if kind < 0 {
		b.fail("variable %d: vartype %q is none of %q", i, domain.Vartype, kinds)
	}
	if !b.has(i) {
		return
	}
	if b.statement.Domains == nil {
		b.statement.Domains = b.usualDomains()
	}
	b.statement.Domains[i] = problem.Domain{Kind: problem.Kind(kind), Low: domain.Low, High: domain.High}
	if domain.Vartype == Binary || domain.Vartype == Spin {
		b.statement.Domains[i] = problem.TwoValued(domain.Vartype == Spin)
	}
}

// AddProduct adds a term of any order to the objective.
func (b *Builder) AddProduct(p Product) {
	switch v := p.Variables; {
	case p.Values != nil || len(v) > 2:
		b.addTo(&b.statement.Products, p)
	case len(v) == 2:
		b.AddQuadratic(v[0], v[1], p.Weight)
	case len(v) == 1:
		b.AddLinear(v[0], p.Weight)
	default:
		b.AddOffset(p.Weight)
	}
}

// AddTable adds to the objective one entry for each combination of the variables' values, with
// the last variable running fastest. An infinite entry makes its combination infeasible. So a
// table of weights w, as in a Markov network, has the entries −log w.
func (b *Builder) AddTable(variables []int, entries []float64) {
	table := problem.Table{Energies: slices.Clone(entries)}
	for _, i := range variables {
		if !b.has(i) {
			return
		}
		table.Variables = append(table.Variables, int32(i))
	}
	b.statement.Tables = append(b.statement.Tables, table)
}

// AddConstraint adds a hard or a weighted constraint.
func (b *Builder) AddConstraint(c Constraint) {
	stated := problem.Constraint{Name: c.Name, Low: c.Bound, High: c.Bound, Weight: c.Weight}
	switch c.Sense {
	case Equal:
	case AtMost:
		stated.Low = math.Inf(-1)
	case AtLeast:
		stated.High = math.Inf(1)
	default:
		b.fail("constraint %q: the sense %q is not =, <= or >=", c.Name, c.Sense)
	}
	if c.Penalty < LinearPenalty || c.Penalty > ConstantPenalty {
		b.fail("constraint %q: penalty %d is not known", c.Name, c.Penalty)
	}
	if c.Weight != 0 {
		stated.Penalty = problem.Linear + problem.Penalty(c.Penalty)
	}
	for _, p := range c.Terms {
		b.addTo(&stated.Polynomial, p)
	}
	b.statement.Constraints = append(b.statement.Constraints, stated)
}

func (b *Builder) addTo(sum *problem.Polynomial, p Product) {
	if p.Values != nil && len(p.Values) != len(p.Variables) {
		b.fail("a product has %d variables and %d values", len(p.Variables), len(p.Values))
	}
	var room [4]problem.Factor
	factors := room[:0]
	for k, i := range p.Variables {
		if !b.has(i) {
			return
		}
		if factors = append(factors, problem.Factor{Variable: int32(i)}); p.Values != nil {
			factors[k].Test, factors[k].Value = true, p.Values[k]
		}
	}
	sum.Add(p.Weight, factors...)
}

func (b *Builder) fail(format string, args ...any) {
	if b.err == nil {
		b.err = fmt.Errorf(format, args...)
	}
}

// has reports whether i is a variable, and all is well so far.
func (b *Builder) has(i int) bool {
	if i < 0 || i >= b.spec.N {
		b.fail("there is no variable %d: the model has %d, numbered from 0", i, b.spec.N)
	}
	return b.err == nil
}

func (b *Builder) usualDomains() []problem.Domain {
	return slices.Repeat([]problem.Domain{problem.TwoValued(b.spec.Spin)}, b.spec.N)
}

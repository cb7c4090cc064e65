package models

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/problem/encode"
)

// Builder collects the terms of an objective. Repeated terms add, in either
// order of their variables. The first mistake is reported by Build.
type Builder struct {
	spec      problem.Spec
	terms     []problem.Term
	squares   []problem.Term    // whose meaning waits for the variables' domains
	statement problem.Statement // what is not quadratic
	err       error
}

// NewBuilder starts a model whose variables are numbered from 0 to variables−1. They are
// Binary or Spin, until [Builder.SetDomain] says otherwise.
func NewBuilder(vartype Vartype, variables int) *Builder {
	b := &Builder{spec: problem.Spec{N: variables, Spin: vartype == Spin}, err: problem.CheckSize(int64(variables), 0)}
	b.spec.Format = "builder"
	if vartype != Spin && vartype != Binary {
		b.err = fmt.Errorf("vartype %q is neither %q nor %q", vartype, Binary, Spin)
	}
	return b
}

// AddOffset adds a constant.
func (b *Builder) AddOffset(c float64) { b.spec.Offset += c }

// AddLinear adds weight·vᵢ.
func (b *Builder) AddLinear(i int, weight float64) { b.add(&b.terms, i, i, weight) }

// AddQuadratic adds weight·vᵢ·vⱼ. Where i = j that is a linear term of a binary
// variable, a constant for a spin, and the square of any other.
func (b *Builder) AddQuadratic(i, j int, weight float64) {
	if i == j {
		b.add(&b.squares, i, j, weight)
	} else {
		b.add(&b.terms, i, j, weight)
	}
}

func (b *Builder) add(terms *[]problem.Term, i, j int, weight float64) {
	switch {
	case b.err != nil:
	case min(i, j) < 0 || max(i, j) >= b.spec.N:
		b.err = fmt.Errorf("term (%d, %d): the model has %d variables, numbered from 0", i, j, b.spec.N)
	default:
		if len(*terms) == cap(*terms) { // append alone would copy a long list five times over
			*terms = slices.Grow(*terms, len(*terms))
		}
		*terms = append(*terms, problem.Term{I: int32(i), J: int32(j), W: weight})
	}
}

// SetLabels names the variables, in order. A label is an int, a float64, a
// string, or a []any of those. Without labels, a variable's label is its number.
func (b *Builder) SetLabels(labels ...any) { b.spec.Labels = slices.Clone(labels) }

// Maximize marks the objective as one to maximise, so that E is its negative.
func (b *Builder) Maximize() { b.spec.Maximize = true }

// Build returns the model. The builder can go on to make another.
func (b *Builder) Build() (*Model, error) {
	if b.err != nil {
		return nil, b.err
	}
	s, spec := b.statement, b.spec
	p := &s.Products
	p.Weights, p.Ends, p.Factors = slices.Clone(p.Weights), slices.Clip(p.Ends), slices.Clip(p.Factors)
	var linear []problem.Term
	for _, t := range b.squares {
		switch b.domain(int(t.I)).Kind {
		case problem.Binary:
			linear = append(linear, t)
		case problem.Spin:
			spec.Offset += t.W
		default:
			p.Add(t.W, problem.Factor{Variable: t.I}, problem.Factor{Variable: t.I})
		}
	}
	first := b.domain(0)
	plain := first.Kind <= problem.Spin && !slices.ContainsFunc(s.Domains, func(d problem.Domain) bool { return d != first })
	spec.Spin = plain && first.Kind == problem.Spin
	quadratic, err := problem.FromTerms(spec, b.terms, linear)
	if err != nil || plain && len(p.Weights)+len(s.Tables)+len(s.Constraints) == 0 {
		return wrap(quadratic, err)
	}
	if s.Quadratic = quadratic; s.Domains == nil {
		s.Domains = b.usualDomains()
	}
	toEnergies(&s)
	return wrap(encode.Form(s))
}

func (b *Builder) domain(i int) problem.Domain {
	if b.statement.Domains == nil {
		return problem.TwoValued(b.spec.Spin)
	}
	return b.statement.Domains[i]
}

// toEnergies turns the products and tables of an objective into those of E.
func toEnergies(s *problem.Statement) {
	sign := 1.0
	if s.Quadratic.Maximize {
		sign = -1
	}
	for k := range s.Products.Weights {
		s.Products.Weights[k] *= sign
	}
	s.Tables = slices.Clone(s.Tables)
	for k := range s.Tables {
		energies := slices.Clone(s.Tables[k].Energies)
		for e, entry := range energies {
			if energies[e] = sign * entry; math.IsInf(entry, 0) {
				energies[e] = math.Inf(1)
			}
		}
		s.Tables[k].Energies = energies
	}
}

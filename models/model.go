package models

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/problem/encode"
)

// Vartype is the set of values that a model's variables take.
type Vartype string

// The variable types.
const (
	Binary Vartype = "binary" // 0 and 1
	Spin   Vartype = "spin"   // −1 and +1

	Integer     Vartype = "integer"     // whole numbers between two bounds
	Categorical Vartype = "categorical" // a few values, which numbers stand for
	Mixed       Vartype = "mixed"       // of a model whose variables differ
)

// Model is an energy function, with any constraints. It is immutable, and so safe to share between
// goroutines. Its quadratic part is stored dense or sparse, in the narrowest type that is exact.
// The zero value has no variables.
type Model problem.Handle

func (m *Model) form() *problem.Form { return problem.Unwrap(m) }

// stated has the user's variables and quadratic terms.
func (m *Model) stated() *problem.Form { return m.form().Stated() }

func wrap(f *problem.Form, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	return (*Model)(problem.Wrap(f)), nil
}

// Variables returns the number of variables.
func (m *Model) Variables() int { return m.stated().N }

// Couplings returns the number of pairs with Jᵢⱼ ≠ 0.
func (m *Model) Couplings() int64 { return m.stated().Couplings }

// Vartype returns the values that the variables take, or [Mixed] if they differ.
func (m *Model) Vartype() Vartype {
	f := m.form()
	if f.Encoding == nil || m.Variables() == 0 {
		return kinds[problem.TwoValued(f.Spin).Kind]
	}
	kind := f.Domain(0).Kind
	if slices.ContainsFunc(f.Encoding.Statement.Domains, func(d problem.Domain) bool { return d.Kind != kind }) {
		return Mixed
	}
	return kinds[kind]
}

// Domain returns the values of variable i. Like a slice, it panics on an index out of range.
func (m *Model) Domain(i int) Domain {
	d := m.form().Domain(i)
	return Domain{kinds[d.Kind], d.Low, d.High}
}

// Offset returns the constant term of E.
func (m *Model) Offset() float64 { return m.stated().Offset }

// Maximizes reports whether the model came from an objective to maximise, which is −E.
func (m *Model) Maximizes() bool { return m.form().Maximize }

// Format names the file format or the generator that the model came from.
func (m *Model) Format() string { return m.form().Format }

// Hash identifies the energy function, with its constraints and clamps. It does not depend on the
// labels, the constraints' names, the order in which terms were given, or the release.
func (m *Model) Hash() string { return m.form().Hash() }

// Labels returns the label of each variable: an int, a float64, a string, or a
// []any of those, which must not be changed.
func (m *Model) Labels() []any {
	f := m.stated()
	labels := make([]any, f.N)
	for i := range labels {
		labels[i] = f.Label(i)
	}
	return labels
}

// Term is Weight·v[I]·v[J] with I < J, or the linear term Weight·v[I] with I = J.
type Term struct {
	I, J   int
	Weight float64
}

// Terms yields the linear terms and couplings of E that are not zero, ordered by I and then J.
// It leaves out squares of integers, other products, tables and constraints.
func (m *Model) Terms() iter.Seq[Term] {
	f := m.stated()
	return func(yield func(Term) bool) {
		for i, h := range f.Linear {
			if h != 0 && !yield(Term{i, i, h}) {
				return
			}
			for j, w := range f.Row(i, i+1) {
				if !yield(Term{i, j, w}) {
					return
				}
			}
		}
	}
}

// Energy returns E for a state given in the model's own values, whether it is feasible or not.
func (m *Model) Energy(state []int8) (float64, error) {
	f := m.form()
	if f.Encoding != nil {
		energy, _, err := m.Evaluate(problem.Widen(state))
		return energy, err
	}
	packed, err := f.Pack(state)
	if err != nil {
		return 0, err
	}
	return f.TotalEnergy(packed), nil
}

// Evaluate is like [Model.Energy] for values of any size, and also names the hard
// constraints and the clamps that they break.
func (m *Model) Evaluate(values []int) (energy float64, violated []string, err error) {
	s := m.form().Restate()
	if err := s.CheckValues(values); err != nil {
		return 0, nil, err
	}
	energy, violated = s.Evaluate(values)
	return energy, violated, nil
}

// Fix returns the model with some variables, given by number, clamped to values. They stay
// among its variables, and Z sums over the states that agree with them.
func (m *Model) Fix(values map[int]int) (*Model, error) {
	if len(values) == 0 {
		return m, nil
	}
	s := m.form().Restate()
	s.Clamps = slices.Clone(s.Clamps)
	for _, c := range s.Clamps {
		if value, again := values[int(c.Variable)]; again && value != c.Value {
			return nil, fmt.Errorf("variable %s cannot be fixed at %d: it is already fixed at %d", s.Name(int(c.Variable)), value, c.Value)
		}
	}
	for i, value := range values {
		if i < 0 || i >= m.Variables() {
			return nil, fmt.Errorf("variable %d cannot be fixed: the model has %d variables, numbered from 0", i, m.Variables())
		}
		s.Clamps = append(s.Clamps, problem.Clamp{Variable: int32(i), Value: value})
	}
	slices.SortFunc(s.Clamps, func(a, b problem.Clamp) int { return cmp.Compare(a.Variable, b.Variable) })
	s.Clamps = slices.Compact(s.Clamps)
	return wrap(encode.Form(s))
}

// Objective turns an energy into the value of the objective as it was given.
func (m *Model) Objective(energy float64) float64 {
	if m.Maximizes() {
		return 0 - energy
	}
	return energy
}

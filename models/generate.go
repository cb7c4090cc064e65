package models

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusample/gpusample/internal/problem"
)

type generator struct {
	example string
	lattice bool     // the size is a list of sides
	options []string // those that take a value end in "="
	build   func(generatorSpec) (*problem.Form, error)
}

var generators = map[string]generator{
	"ising":  {"ising:4x4", true, []string{"periodic", "open", "field=", "maximize"}, ferromagnet},
	"ea":     {"ea:16x16x16", true, []string{"seed=", "periodic", "open", "gaussian", "maximize"}, edwardsAnderson},
	"sk":     {"sk:1000", false, []string{"seed=", "gaussian", "maximize"}, sherringtonKirkpatrick},
	"qubo":   {"qubo:16,sd=10", false, []string{"seed=", "sd=", "maximize"}, randomQUBO},
	"random": {"random:2000,degree=20", false, []string{"seed=", "degree=", "gaussian", "maximize"}, regularGlass},
}

// generatorSpec is a generator's parsed specification.
type generatorSpec struct {
	problem.Spec
	sides     []int
	given     map[string]bool
	seed      uint64
	field, sd float64
	degree    int
}

// IsGenerator reports whether spec starts with the name of a generator and a colon.
func IsGenerator(spec string) bool {
	name, _, found := strings.Cut(spec, ":")
	_, known := generators[name]
	return found && known
}

// Generate builds the model that spec names, as NAME:SIZE followed by options:
//
//	ising:4x4[,periodic][,field=H]      ferromagnet, E = −Σ sᵢsⱼ − H·Σ sᵢ, open by default
//	ea:16x16x16[,open][,gaussian]       Edwards–Anderson glass, periodic by default
//	sk:1000[,gaussian]                  Sherrington–Kirkpatrick glass, not scaled by √n
//	random:2000,degree=D[,gaussian]     glass on a random D-regular graph, D ≤ 1000
//	qubo:16[,sd=S]                      binary; N(0, S²) on and above the diagonal; S is 1 by default
//
// A glass has couplings of ±1, or N(0, 1) if gaussian. All but ising take seed=N,
// which is 1 by default. All take maximize, which makes E the negative of the above.
//
// A lattice has any number of sides, and the last varies fastest. Two sites share
// at most one bond, so a side of 1 or 2 is the same periodic or open.
//
// A spec gives the same model on every platform and in every release.
func Generate(spec string) (*Model, error) {
	m, err := wrap(generate(spec))
	if err != nil {
		return nil, fmt.Errorf("generator %q: %w", spec, err)
	}
	return m, nil
}

func generate(spec string) (*problem.Form, error) {
	if !IsGenerator(spec) {
		return nil, errors.New("it must start with ising, ea, sk, qubo or random, and then a colon")
	}
	name, rest, _ := strings.Cut(spec, ":")
	g, parts := generators[name], strings.Split(rest, ",")
	r := generatorSpec{given: map[string]bool{}, seed: 1, sd: 1}
	r.Format, r.Spin = name, true
	if err := r.setSize(g, parts[0]); err != nil {
		return nil, err
	}
	for _, option := range parts[1:] {
		if err := r.setOption(g, option); err != nil {
			return nil, err
		}
	}
	if r.given["open"] && r.given["periodic"] {
		return nil, errors.New("a lattice cannot be both open and periodic")
	}
	r.Maximize = r.given["maximize"]
	return g.build(r)
}

func (r *generatorSpec) setSize(g generator, size string) (err error) {
	if !g.lattice && strings.Contains(size, "x") {
		return fmt.Errorf("size %q must be one number, as in %s", size, g.example)
	}
	r.sides, r.N, err = problem.ParseSides(size)
	if errors.Is(err, strconv.ErrSyntax) {
		return fmt.Errorf("size %q must be in positive whole numbers, as in %s", size, g.example)
	}
	return err
}

func (r *generatorSpec) setOption(g generator, option string) error {
	name, value, hasValue := strings.Cut(option, "=")
	isFlag, takesValue := slices.Contains(g.options, name), slices.Contains(g.options, name+"=")
	switch {
	case !isFlag && !takesValue:
		return fmt.Errorf("%s has no option %q; it takes %s", r.Format, name, strings.Join(g.options, ", "))
	case r.given[name]:
		return fmt.Errorf("option %s is given twice", name)
	case isFlag && hasValue:
		return fmt.Errorf("option %s takes no value", name)
	case takesValue && value == "":
		return fmt.Errorf("option %s needs a value after =", name)
	}
	r.given[name] = true
	var err error
	switch name {
	case "seed":
		if r.seed, err = strconv.ParseUint(value, 10, 64); err != nil {
			return fmt.Errorf("seed %q is not a whole number from 0 to 2^64 − 1", value)
		}
	case "degree":
		r.degree, err = strconv.Atoi(value)
		if err != nil || r.degree < 0 || r.degree > maxDegree {
			return fmt.Errorf("degree %q is not a whole number from 0 to %d", value, maxDegree)
		}
	case "field":
		r.field, err = strconv.ParseFloat(value, 64)
		if err != nil || !(math.Abs(r.field) <= problem.MaxMagnitude) {
			return fmt.Errorf("field %q is not a number within ±%g", value, problem.MaxMagnitude)
		}
	case "sd":
		const maxSD = problem.MaxMagnitude / 100
		r.sd, err = strconv.ParseFloat(value, 64)
		if err != nil || !(r.sd > 0 && r.sd <= maxSD) {
			return fmt.Errorf("sd %q is not a number above 0 and at most %g", value, maxSD)
		}
	}
	return nil
}

package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/npy"
	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// ReadStates reads one or more states of a model, and returns them in the model's own
// values. For spins, 0 and 1 may stand for −1 and +1. The file may hold
//
//   - one state a line, under a header of labels or not, or one value a line;
//   - a label and a value a line, or label=value;
//   - a line of bits, or of hexadecimal digits whose highest bit is the first variable;
//   - a list of values or of states, or a dict from labels to values, in JSON or as Python prints it;
//   - a NumPy array with one state a row;
//   - dimod's SampleSet, as JSON or as the CSV of its pandas table;
//   - the gpusample command's --json output, whose best state is taken;
//   - its CSV export, of which the last draw of each chain is taken.
//
// Where the file has labels, they must be the model's.
func ReadStates(r io.Reader, model *models.Model) ([][]int8, error) {
	wide, err := ReadValues(r, model)
	if err != nil {
		return nil, err
	}
	states := make([][]int8, len(wide))
	for k, values := range wide {
		if states[k], err = problem.Narrow(values); err != nil {
			return nil, fmt.Errorf("state %d: %w, so use ReadValues", k+1, err)
		}
	}
	return states, nil
}

// ReadValues is [ReadStates] for values of any size. It does not check constraints.
func ReadValues(r io.Reader, model *models.Model) ([][]int, error) {
	in, err := textin.Open(r)
	if err != nil {
		return nil, err
	}
	form := problem.Unwrap(model)
	s := stateReader{model: model, form: form.Stated(), domain: form.Domain, in: in, known: newLabelFinder(form.Stated().About, form.Stated().N)}
	for i := range s.form.N {
		s.manyValued = s.manyValued || form.Domain(i).High > 1 || form.Domain(i).Size() > 2
	}
	err = s.read()
	if err == nil && len(s.states) == 0 {
		err = errors.New("the file holds no state")
	}
	if err != nil {
		return nil, err
	}
	return s.states, nil
}

type stateReader struct {
	model      *models.Model
	form       *problem.Form
	domain     func(variable int) problem.Domain
	manyValued bool // so that a word of digits is a number, and not bits
	in         *textin.Input
	known      labelFinder
	order      []int // the variable of each value, if the file has labels
	states     [][]int
}

// state turns the values that a file gives into a state of the model.
func (s *stateReader) state(values []float64) ([]int, error) {
	if len(values) != s.form.N {
		return nil, fmt.Errorf("the state has %s, and the model %s", count(len(values), "value"), count(s.form.N, "variable"))
	}
	state, low := make([]int, len(values)), 1.0
	for k, v := range values {
		i := k
		if s.order != nil {
			i = s.order[k]
		}
		d := s.domain(i)
		lowSpin := d.Kind == problem.Spin && (v == 0 || v == -1)
		switch {
		case lowSpin && low != 1 && low != v:
			return nil, fmt.Errorf("variable %v is %v, and an earlier one %v: spins are all ±1 or all 0/1", s.form.LabelText(i), v, low)
		case lowSpin:
			state[i], low = -1, v
		case v != math.Trunc(v) || math.Abs(v) > problem.MaxValue || !d.Has(int(v)):
			return nil, fmt.Errorf("variable %v is %v, not %v", s.form.LabelText(i), v, d)
		default:
			state[i] = int(v)
		}
	}
	return state, nil
}

func (s *stateReader) read() error {
	if s.in.HasPrefix(npy.Magic) || s.in.IsNpz() {
		return s.readArray()
	}
	s.in.Decode()
	linesAbove, isPython := findPython(s.in.Window())
	if start := s.in.Start(); isPython || bytes.HasPrefix(start, []byte("[")) || bytes.HasPrefix(start, []byte("Sample(")) {
		return s.readObjects(linesAbove)
	}
	pairs := newFixedReader(s.in, s.model)
	if name := pairs.firstAssigned(); name != nil {
		if _, isLabel := pairs.Find(s.in.Text(name)); isLabel {
			return s.addPairs(pairs, pairs.readAssignments())
		}
	}
	return s.readTable(pairs)
}

// addPairs adds the state of a file that has a label and a value a line, unless reading it failed.
func (s *stateReader) addPairs(pairs *fixedReader, err error) error {
	if err != nil {
		return err
	}
	state := make([]int, s.form.N)
	for i := range state {
		var given bool
		if state[i], given = pairs.Values[i]; !given {
			return fmt.Errorf("read as a label and a value a line, the file has no value for variable %v", s.form.LabelText(i))
		}
	}
	s.states = append(s.states, state)
	return nil
}

// mostStates is far more than any run has chains. It stops an endless file before it fills the memory.
func (s *stateReader) mostStates() int {
	const least, most, values = 1 << 10, 1_000_000, 1 << 26
	return min(max(values/max(s.form.N, 1), least), most)
}

func (s *stateReader) add(values []float64) error {
	if len(s.states) == s.mostStates() {
		return fmt.Errorf("%w: more than the limit of %d states", memory.ErrTooLarge, s.mostStates())
	}
	state, err := s.state(values)
	if err == nil {
		s.states, err = grow(s.states, float64(8*len(values)+32))
	}
	if err == nil {
		s.states = append(s.states, state)
	}
	return err
}

// match finds the variable that each of a file's labels names.
func (s *stateReader) match(labels []any) error {
	if len(labels) != s.form.N {
		return fmt.Errorf("the file has %s, and the model %d", count(len(labels), "variable"), s.form.N)
	}
	s.order = make([]int, len(labels))
	taken := make([]bool, len(labels))
	for k, l := range labels {
		i, ok := s.known.find(l)
		if !ok || taken[i] {
			return fmt.Errorf("label %s is repeated, or is not one of the model's", quoteLabel(l))
		}
		s.order[k], taken[i] = i, true
	}
	return nil
}

// readArray reads one state, or one a row.
func (s *stateReader) readArray() error {
	a, err := readOneArray(s.in, s.mostStates()*s.form.N, func(name string) bool { return strings.HasPrefix(name, "state") || strings.HasPrefix(name, "sample") })
	if err != nil {
		return err
	}
	if a.isVector() && a.length == s.form.N {
		a.Shape = []int{1, a.length}
	}
	if a.isText() || len(a.Shape) != 2 || a.Shape[1] != s.form.N {
		return fmt.Errorf("the array has dtype %q and shape %.20s, and not a row of %s for each state", a.Type, fmt.Sprint(a.Shape), count(s.form.N, "number"))
	}
	values := make([]float64, s.form.N)
	for row := range a.Shape[0] {
		for k := range values {
			values[k] = a.entry(row, k)
		}
		if err := s.add(values); err != nil {
			return fmt.Errorf("row %d: %w", row, err)
		}
	}
	return nil
}

package format

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// termReader reads the couplings of a Python file, in whichever container they come.
type termReader struct {
	*parsedModel
	variables  labelTable
	polynomial bool // a key is a product, so that (i, i) is a square and not a linear term
	ids        []int32
	pairs      map[[2]int32]bool // the keys so far, if they must differ
	others     map[string]bool
	unweighted int // edges
}

func (t *termReader) read(v pyliteral.Value) (err error) {
	t.shape, t.counting = "dict", "each entry counts once"
	switch {
	case isColumns(v):
		t.shape = "dict of columns"
		err = t.readColumns(v)
	case v.Kind() == pyliteral.Dict && v.Len() > 0 && v.Item(1).Kind() == pyliteral.Dict && !hasWeight(v.Item(1)):
		t.shape, t.counting = "dict of rows", countAsWritten
		err = t.readRows(v)
	case v.Kind() == pyliteral.Dict:
		err = t.readDict(v)
	case !v.IsSequence():
		err = v.Errorf("%s is not a dict, a matrix or a list of terms", v.Excerpt())
	case t.isMatrix(v):
		return t.readMatrix(v)
	default:
		t.shape = "list of terms"
		err = t.readList(v)
	}
	if err != nil {
		return err
	}
	return t.finish()
}

func (t *termReader) finish() error {
	if t.unweighted > 0 {
		t.notef("gave %s without a weight the weight 1", count(t.unweighted, "edge"))
	}
	return t.variables.assign(t.parsedModel)
}

func (t *termReader) readDict(v pyliteral.Value) error {
	t.pairs, t.others = make(map[[2]int32]bool, v.Len()), map[string]bool{}
	for key := range v.Entries() {
		t.polynomial = t.polynomial || key.IsContainer() && key.Len() != 2 && key.Len() != 0
	}
	for key, value := range v.Entries() {
		w, err := t.weightOf(value)
		if err != nil {
			return err
		}
		labels, err := keyLabels(key)
		if err == nil {
			err = t.add(labels, w)
		}
		if err != nil {
			return key.Errorf("the key %s: %w", key.Excerpt(), err)
		}
	}
	return nil
}

// readRows reads {u: {v: weight}}.
func (t *termReader) readRows(v pyliteral.Value) error {
	t.pairs = map[[2]int32]bool{}
	for rowKey, row := range v.Entries() {
		u, err := labelOfKey(rowKey)
		if err == nil {
			_, err = t.variables.label(u)
		}
		if err != nil {
			return rowKey.Errorf("%w", err)
		}
		if row.Kind() != pyliteral.Dict {
			return row.Errorf("%s is not a dict, as the first row is", row.Excerpt())
		}
		for key, value := range row.Entries() {
			w, err := coefficientOf(value)
			if err != nil {
				return err
			}
			v, err := labelOfKey(key)
			if err == nil {
				err = t.add([]any{u, v}, w)
			}
			if err != nil {
				return key.Errorf("the key %s: %w", key.Excerpt(), err)
			}
		}
	}
	return nil
}

// readList reads terms such as (u, v, weight), ((u, v), weight) or {"u": 0, "v": 1, "weight": 2}.
func (t *termReader) readList(v pyliteral.Value) error {
	for _, item := range v.Items() {
		variables, weight, ok := splitTerm(item)
		if !ok {
			return item.Errorf("%s is not a term such as (u, v, weight), nor a row of a square matrix", item.Excerpt())
		}
		if err := t.addTerm(item, variables, weight); err != nil {
			return err
		}
	}
	return nil
}

// addTerm adds a weighted product. Errors quote the term.
func (t *termReader) addTerm(term pyliteral.Value, variables []pyliteral.Value, weight pyliteral.Value) error {
	w, err := t.weightOf(weight)
	if err != nil {
		return err
	}
	labels := make([]any, len(variables))
	for k := 0; k < len(variables) && err == nil; k++ {
		labels[k], err = labelOf(variables[k])
	}
	if err == nil {
		err = t.add(labels, w)
	}
	if err != nil {
		return term.Errorf("the term %s: %w", term.Excerpt(), err)
	}
	return nil
}

func splitTerm(term pyliteral.Value) (variables []pyliteral.Value, weight pyliteral.Value, ok bool) {
	switch {
	case term.Kind() == pyliteral.Dict:
		list, ok := edgeHeader(keysOf(term))
		if !ok {
			return nil, weight, false
		}
		return []pyliteral.Value{term.Item(2*list.u + 1), term.Item(2*list.v + 1)}, term.Item(2*list.weight + 1), true
	case term.IsSequence() && term.Len() == 3:
		return []pyliteral.Value{term.Item(0), term.Item(1)}, term.Item(2), true
	case term.IsSequence() && term.Len() == 2 && (term.Item(0).IsSequence() || term.Item(0).Kind() == pyliteral.Set):
		for _, variable := range term.Item(0).Items() {
			variables = append(variables, variable)
		}
		return variables, term.Item(1), true
	}
	return nil, weight, false
}

func keysOf(dict pyliteral.Value) (keys [][]byte) {
	for key := range dict.Entries() {
		keys = append(keys, []byte(key.Text()))
	}
	return keys
}

func isEdgeRecord(dict pyliteral.Value) bool { return isEdgeHeader(keysOf(dict)) }

func hasWeight(dict pyliteral.Value) bool {
	_, ok := dict.Get("weight")
	return ok && dict.Len() == 1
}

// weightOf takes a number, or the attributes of one of networkx's edges.
func (t *termReader) weightOf(v pyliteral.Value) (float64, error) {
	if v.Kind() != pyliteral.Dict {
		return coefficientOf(v)
	}
	keys := keysOf(v)
	columns := columnsNamed(keys, "weight")
	if columns == nil {
		columns = columnsNamed(keys, slices.Concat(weightNames, shortWeightNames, []string{"J"})...)
	}
	switch {
	case len(columns) == 1:
		return coefficientOf(v.Item(2*columns[0] + 1))
	case v.Len() == 0:
		t.unweighted++
		return 1, nil
	}
	return 0, v.Errorf("%s does not have one attribute named weight", v.Excerpt())
}

// add adds the product of some variables.
func (t *termReader) add(labels []any, w float64) error {
	t.ids = t.ids[:0]
	for _, l := range labels {
		id, err := t.variables.label(l)
		if err != nil {
			return err
		}
		t.ids = append(t.ids, id)
	}
	if t.isRepeated() {
		return errRepeatedKey
	}
	switch n := len(t.ids); {
	case n == 0:
		t.spec.Offset += w
		return nil
	case n == 1 || n == 2 && (t.ids[0] != t.ids[1] || !t.polynomial):
		return t.terms.add(t.ids[0], t.ids[n-1], w)
	}
	return t.addProduct(t.ids, w)
}

var errRepeatedKey = errors.New("it is given twice, and Python would keep only the last")

func (t *termReader) isRepeated() (repeated bool) {
	switch {
	case t.pairs == nil:
	case len(t.ids) == 2:
		pair := [2]int32(t.ids)
		repeated, t.pairs[pair] = t.pairs[pair], true
	default:
		key := fmt.Sprint(t.ids)
		repeated, t.others[key] = t.others[key], true
	}
	return repeated
}

func (d *parsedModel) addProduct(ids []int32, w float64) (err error) {
	const bytesEach = 256 // here, and in the model that is built
	if d.products, err = grow(d.products, bytesEach); err != nil {
		return err
	}
	product := models.Product{Weight: w, Variables: make([]int, len(ids))}
	for k, id := range ids {
		product.Variables[k] = int(id)
	}
	d.products = append(d.products, product)
	return nil
}

// isMatrix reports whether a sequence holds rows of numbers. Rows of three may be terms instead.
func (t *termReader) isMatrix(v pyliteral.Value) bool {
	if v.Len() == 0 {
		return false
	}
	triples := true
	for _, row := range v.Items() {
		if !row.IsSequence() || row.Len() > 0 && row.Item(0).IsContainer() {
			return false
		}
		if row.Len() != 3 {
			return true
		}
		for k, item := range row.Items() {
			if item.Text() != "" || item.IsContainer() {
				return false
			}
			number, _ := item.Number()
			triples = triples && (k == 2 || number >= 0 && number == float64(int(number)))
		}
	}
	switch {
	case !triples || v.Len() != 3:
		return !triples
	case v.Item(0).Kind() == pyliteral.Tuple:
		t.notef("taken for three terms (for a matrix, write its rows as lists)")
		return false
	}
	t.notef("taken for a matrix (for three terms, write them as tuples)")
	return true
}

func (t *termReader) readMatrix(v pyliteral.Value) error {
	n := v.Len()
	if err := checkDense(n, 0); err != nil {
		return v.Errorf("%w", err)
	}
	for i, row := range v.Items() {
		if !row.IsSequence() || row.Len() != n {
			return row.Errorf("the row %s has %s, and the matrix %s, but a model must be square", row.Excerpt(), count(row.Len(), "entry"), count(n, "row"))
		}
		for j, item := range row.Items() {
			w, err := coefficientOf(item)
			if err == nil && w != 0 {
				err = t.terms.add(int32(i), int32(j), w)
			}
			if err != nil {
				return err
			}
		}
	}
	t.spec.N, t.shape, t.counting = n, matrixShape(n), countAsWritten
	return nil
}

func coefficientOf(v pyliteral.Value) (float64, error) {
	w, ok := v.Number()
	if !ok {
		return 0, v.Errorf("%s is not a number", v.Excerpt())
	}
	if err := problem.CheckCoefficient(w); err != nil {
		return 0, v.Errorf("%w", err)
	}
	return w, nil
}

package format

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/fileio/npy"
	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
	"github.com/gpusample/gpusample/internal/fileio/sheet"
	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
)

// readFields adds the linear terms of Options.Fields to the parsed model.
func (r *reader) readFields() error {
	file := fieldsReader{reader: reader{Options: Options{Decimal: r.Decimal}}, model: &r.parsedModel}
	terms, err := file.read(r)
	if err == nil {
		before := r.spec.N
		err = r.addLinear(terms)
		if added := r.spec.N - before; added > 0 {
			file.warnings = append(file.warnings, fmt.Sprintf("the model has no other term for %s", count(added, "variable")))
		}
	}
	if err != nil {
		return fmt.Errorf("Options.Fields: %w", err)
	}
	how := "by label"
	if terms.labels == nil {
		how = "in order"
	}
	r.notef("%s added to the objective from Options.Fields, %s", count(len(terms.values), "linear term"), how)
	for _, note := range file.notes {
		r.notef("in Options.Fields, %s", note)
	}
	for _, warning := range file.warnings {
		r.warnings = append(r.warnings, "in Options.Fields, "+warning)
	}
	return nil
}

// fieldsReader reads a file of linear terms. Its own reader collects what the comments say.
type fieldsReader struct {
	reader
	model   *parsedModel
	repeats repeatFinder
}

func (f *fieldsReader) read(main *reader) (terms linearTerms, err error) {
	if f.in, err = textin.Open(main.Fields); err != nil {
		return terms, err
	}
	if f.in.HasPrefix(npy.Magic) || f.in.IsNpz() {
		terms.values, err = f.readVector()
	} else {
		f.in.Decode()
		if linesAbove, ok := findPython(f.in.Window()); ok {
			terms, err = f.readObject(linesAbove)
		} else {
			terms, err = f.readTable()
		}
	}
	switch {
	case err != nil:
		return terms, err
	case len(terms.values) == 0 && terms.labels == nil:
		return terms, errors.New("the file holds no linear term")
	case f.offset.line > 0 || f.scale.line > 0:
		return terms, fmt.Errorf("line %d: an offset or a scale belongs in the model's own file", max(f.offset.line, f.scale.line))
	case f.statedVartype == "":
		for vartype, h := range f.vartypeHints {
			h.excerpt += ", in Options.Fields"
			main.addHint(vartype, h)
		}
		return terms, nil
	}
	if known := max(main.fixedVartype, main.statedVartype, main.Vartype); known != "" && known != f.statedVartype {
		return terms, fmt.Errorf("line %d: the vartype is given as %s, and the model's is %s", f.statedVartypeLine, f.statedVartype, known)
	}
	main.statedVartype = f.statedVartype
	return terms, nil
}

func (f *fieldsReader) readVector() ([]float64, error) {
	a, err := readOneArray(f.in, problem.MaxVariables, func(name string) bool { return roleOf(name) == linearRole })
	if err != nil {
		return nil, err
	}
	return a.vector()
}

func (f *fieldsReader) readObject(linesAbove int) (linearTerms, error) {
	document, err := parsePython(f.in, pyliteral.Options{LinesBefore: linesAbove, OnComment: f.readComment}, f.readTitle)
	if err != nil {
		return linearTerms{}, err
	}
	if document.Len() != 1 {
		return linearTerms{}, fmt.Errorf("the file holds %s, not one list or dict", count(document.Len(), "value"))
	}
	v := document.Item(0)
	if v.Kind() == pyliteral.Dict && v.Len() == 1 && v.Item(1).IsContainer() {
		v = v.Item(1) // {"h": […]}
	}
	return linearTermsOf(v)
}

// readTable reads one row of values, under their labels or not, or else rows of "value", "label value" or "i i value".
func (f *fieldsReader) readTable() (terms linearTerms, err error) {
	if f.table, err = textin.NewTable(f.in, f.readComment); err != nil {
		return terms, err
	}
	t := f.table
	t.Mark, t.OnRemark = byte(f.Decimal), f.readRemark
	head := headRows(t)
	if f.isDecimalCommas(head) {
		t.Delimiter = ';'
		head = headRows(t)
	}
	if header, ok := f.rowOfValues(head); ok {
		return f.readRow(len(head), header)
	}
	width := 0
	for t.Next() {
		if width == 0 && f.titles < maxTitles && f.isHeading(t.Cells, head) {
			if err := f.skipTitle(); err != nil {
				return terms, err
			}
			continue
		}
		if width == 0 {
			width = len(t.Cells)
		}
		if err := f.readTerm(&terms, width); err != nil {
			return terms, err
		}
	}
	return terms, t.Err()
}

// isDecimalCommas reports whether a file is one column of numbers such as 0,5, which its commas have split.
func (f *fieldsReader) isDecimalCommas(head []row) bool {
	if f.table.Delimiter != ',' {
		return false
	}
	hasWholeNumber := slices.ContainsFunc(head, func(r row) bool { return r.width == 1 && textin.IsNumber(r.cells[0]) })
	return f.Decimal == ',' && !slices.ContainsFunc(head, func(r row) bool { return r.width > 2 || len(r.cells) == 2 && !textin.AllNumbers(r.cells) }) || hasWholeNumber
}

// rowOfValues reports whether the values lie along the last row, and whether the one above holds their labels.
func (f *fieldsReader) rowOfValues(head []row) (header, ok bool) {
	if len(head) == 0 || len(head) > maxTitles {
		return false, false
	}
	last := head[len(head)-1].cells
	if len(last) < 2 || !textin.AllNumbers(last) {
		return false, false
	}
	above := head[:len(head)-1]
	if n := len(above); n > 0 && len(above[n-1].cells) == len(last) {
		known := newLabelFinder(f.model.spec.About, f.model.spec.N)
		labels := above[n-1].cells
		isLabel := func(cell []byte) bool { _, ok := known.find(sheet.Label(f.in.Text(cell))); return ok }
		if len(last) > 3 || !textin.AllNumbers(labels) && isLabel(labels[len(labels)-1]) {
			return true, true
		}
		return false, false // rows of a label and a value
	}
	if slices.ContainsFunc(above, func(r row) bool { return !isTitle(r.cells) }) {
		return false, false
	}
	// One short row may be one term, unless it has a value for each variable.
	return false, len(last) == f.model.spec.N || len(last) > 3 || !areCounts(last[:len(last)-1]) || len(last) == 3 && !bytes.Equal(last[0], last[1])
}

// readRow reads a file of that many rows, whose last holds the values.
func (f *fieldsReader) readRow(rows int, header bool) (terms linearTerms, err error) {
	t, first := f.table, 0
	if header {
		rows--
	}
	if err := f.skipTitles(rows - 1); err != nil {
		return terms, err
	}
	if header {
		t.Next()
		if len(t.Cells[0]) == 0 { // pandas' index
			first = 1
		}
		for _, cell := range t.Cells[first:] {
			terms.labels = append(terms.labels, sheet.Label(f.in.Text(cell)))
		}
	}
	t.Next()
	terms.values = make([]float64, max(len(t.Cells)-first, 0))
	for k := range terms.values {
		if terms.values[k], err = f.coefficient(first + k); err != nil {
			return terms, err
		}
	}
	if t.Next() {
		return terms, t.Errorf("%s follows a row of all the values", t.Excerpt())
	}
	return terms, t.Err()
}

// isHeading reports whether a row above the first term is a title or a header.
func (f *fieldsReader) isHeading(cells [][]byte, head []row) bool {
	last := cells[len(cells)-1]
	if len(cells[0]) == 0 { // pandas' ",0"
		return true
	}
	if len(cells) == 1 && string(last) == "0" && !f.model.open && len(head) == f.model.spec.N+1 && f.titles == 0 { // the same without its index
		return true
	}
	if standsForNumber(last) && len(cells) <= len(head[len(head)-1].cells) {
		return false
	}
	_, isVariable := newLabelFinder(f.model.spec.About, f.model.spec.N).find(sheet.Label(f.in.Text(cells[0])))
	return !isVariable && !standsForNumber(cells[0]) || len(cells) > 1 && columnsNamed(cells[len(cells)-1:], slices.Concat(weightNames, []string{"h", "field"})...) != nil
}

func (f *fieldsReader) readTerm(terms *linearTerms, width int) error {
	t := f.table
	switch {
	case len(t.Cells) != width || width > 3 || len(t.Cells[0]) == 0:
		return t.Errorf(`%s is not "value", "label value" or "label label value", or is unlike the rows above`, t.Excerpt())
	case width == 3 && !bytes.Equal(t.Cells[0], t.Cells[1]):
		return t.Errorf("%s joins two variables, and so is no linear term", t.Excerpt())
	case len(terms.values) == f.model.spec.N && !f.model.open:
		return t.Errorf("there are more linear terms than the model's %s", count(f.model.spec.N, "variable"))
	case len(terms.values) == problem.MaxVariables:
		return problem.CheckSize(problem.MaxVariables+1, 0)
	}
	w, err := f.coefficient(width - 1)
	if err != nil {
		return err
	}
	if terms.values, err = grow(terms.values, bytesPerLabel); err != nil {
		return err
	}
	terms.values = append(terms.values, w)
	if width == 1 {
		return nil
	}
	name := t.Cells[0]
	if t.Delimiter == textin.Spaces && len(name) > 1 {
		name = bytes.TrimSuffix(name, []byte(":"))
	}
	l := sheet.Label(f.in.Text(name))
	if id, whole := wholeName(name); whole {
		l = id
	}
	if f.repeats.isRepeat(l) {
		return t.Errorf("label %s is given twice", quoteLabel(l))
	}
	terms.labels = append(terms.labels, l)
	return nil
}

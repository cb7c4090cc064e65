package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/clamps"
	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// ReadFixed reads values for some of a model's variables, as [models.Model.Fix] takes them. The file is one of:
//
//   - a table with a label and a value in each row, with or without a header and an index;
//   - a row of labels above a row of values;
//   - lines of label=value;
//   - a dict from labels to values, in JSON or as Python prints it;
//   - UAI evidence, with or without a leading count of cases.
//
// A label that the model lacks, or a value that its variable cannot take, is an error.
func ReadFixed(r io.Reader, model *models.Model) (map[int]int, error) {
	in, err := textin.Open(r)
	if err != nil {
		return nil, err
	}
	in.Decode()
	f := newFixedReader(in, model)
	switch {
	case bytes.HasPrefix(in.Start(), []byte("{")):
		err = f.readObject()
	case f.firstAssigned() != nil:
		err = f.readAssignments()
	default:
		var table *textin.Table
		if table, err = textin.NewTable(in, f.checkComment); err == nil {
			err = f.readTable(table)
		}
	}
	if err != nil {
		return nil, err
	}
	return f.Values, nil
}

var firstIsAssignment = regexp.MustCompile(`\A(?:\s*#[^\r\n]*[\r\n])*\s*([^#\s][^\r\n]*)=[ \t]*(?i:[-+\d.]+|true|false)[ \t,]*([\r\n]|\z)`)

type fixedReader struct {
	*clamps.Set
	in        *textin.Input
	variables int
}

func newFixedReader(in *textin.Input, model *models.Model) *fixedReader {
	return &fixedReader{Set: clamps.NewSet(problem.Unwrap(model)), in: in, variables: model.Variables()}
}

// firstAssigned returns the label of a file that starts with label=value, or else nil.
func (f *fixedReader) firstAssigned() []byte {
	const headBytes = 4 << 10
	head, _ := f.in.Head(headBytes)
	if match := firstIsAssignment.FindSubmatch(head); match != nil {
		return textin.TrimSpace(match[1])
	}
	return nil
}

var errTooManyValues = errors.New("the file has far more values than the model has variables")

// mostCells is far more labels and values than a file could need.
func (f *fixedReader) mostCells() int {
	const cellsPerVariable, spareCells = 16, 1 << 16
	return spareCells + cellsPerVariable*f.variables
}

func (f *fixedReader) readObject() error {
	document, err := pyliteral.Parse(f.in, pyliteral.Options{MaxItems: 2*f.variables + 1})
	if err != nil {
		return err
	}
	if document.Len() != 1 || document.Item(0).Kind() != pyliteral.Dict {
		return errors.New("the file is not one dict from labels to values")
	}
	for key, value := range document.Item(0).Entries() {
		if err := f.Add(cmp.Or(key.Text(), string(key.JSON())), cmp.Or(value.Text(), string(value.JSON()))); err != nil {
			return key.Errorf("%w", err)
		}
	}
	return nil
}

func (f *fixedReader) readAssignments() error {
	lines := textin.NewScanner(f.in, func(line []byte) []byte {
		if bytes.HasPrefix(textin.TrimSpace(line), []byte("#")) {
			return nil
		}
		return line
	})
	for left := f.mostCells(); lines.More(); {
		if left -= 2 * max(bytes.Count(lines.Rest, []byte("=")), 1); left < 0 {
			return lines.Errorf("%w", errTooManyValues)
		}
		if err := f.AddText(f.in.Text(lines.Take(len(lines.Rest)))); err != nil {
			return lines.Errorf("%w", err)
		}
	}
	return lines.Err()
}

// fixedRow is a row of a table of fixed values.
type fixedRow struct {
	cells []string
	line  int
}

func (f *fixedReader) readTable(table *textin.Table) error {
	rows, err := f.readRows(table)
	switch {
	case err != nil:
		return err
	case len(rows) == 0:
		return errors.New("the file is empty, or holds only comments")
	case isEvidence(rows):
		return f.addEvidence(rows)
	case f.isWide(rows):
		return f.addWide(rows[0], rows[1])
	}
	width := len(rows[0].cells)
	if f.isHeader(rows) {
		rows = rows[1:]
	}
	// pandas writes its index before the labels.
	indexed := len(rows) > 0 && len(rows[0].cells) == 3 && width >= 2 && rows[0].line > 1 && textin.IsNumber([]byte(rows[0].cells[0]))
	for _, row := range rows {
		if indexed {
			row.cells = row.cells[1:]
		}
		if len(row.cells) != 2 {
			return fmt.Errorf("line %d: %s is not a label and a value", row.line, textin.Excerpt([]byte(strings.Join(row.cells, " "))))
		}
		if _, isLabel := f.Find(row.cells[0]); !isLabel {
			row.cells[0] = strings.TrimSuffix(row.cells[0], ":")
		}
		if err := f.Add(row.cells[0], row.cells[1]); err != nil {
			return fmt.Errorf("line %d: %w", row.line, err)
		}
	}
	return nil
}

// readRows reads the whole table, which has no more cells than its model could need.
func (f *fixedReader) readRows(table *textin.Table) (rows []fixedRow, err error) {
	var budget labelBudget
	for left := f.mostCells(); table.Next(); {
		if left -= len(table.Cells); left < 0 {
			return nil, table.Errorf("%w", errTooManyValues)
		}
		row := fixedRow{line: table.Line}
		for _, cell := range table.Cells {
			if err := budget.charge(len(cell)); err != nil {
				return nil, table.Errorf("%w", err)
			}
			row.cells = append(row.cells, f.in.Text(cell))
		}
		rows = append(rows, row)
	}
	return rows, table.Err()
}

// checkComment refuses a row that was taken for a comment because its label starts with a comment's mark.
func (f *fixedReader) checkComment(text []byte, line int) error {
	if end := bytes.IndexAny(text, " \t,;|"); end >= 0 {
		for _, mark := range []string{"#", "%", "/"} {
			if _, isLabel := f.Find(mark + f.in.Text(text[:end])); isLabel {
				return fmt.Errorf("line %d: the label %s starts like a comment: put it in quotes", line, textin.Excerpt(append([]byte(mark), text[:end]...)))
			}
		}
	}
	return nil
}

// isHeader reports whether the first row names the columns. pandas names a Series' column 0, and leaves its index unnamed.
func (f *fixedReader) isHeader(rows []fixedRow) bool {
	cells := rows[0].cells
	_, isLabel := f.Find(cells[0])
	last := cells[len(cells)-1]
	_, isValue := clamps.Value(last)
	return len(rows) > 1 && len(cells) > 1 && !isLabel && (cells[0] == "" || !isValue && !textin.IsNumber([]byte(last)))
}

// isWide reports whether a row of labels stands above a row of values. Two rows of two numbers are two pairs.
func (f *fixedReader) isWide(rows []fixedRow) bool {
	if len(rows) != 2 || len(rows[0].cells) != len(rows[1].cells) {
		return false
	}
	labels := rows[0].cells
	last := labels[len(labels)-1]
	_, isLabel := f.Find(last)
	_, isValue := clamps.Value(last)
	allValues := !slices.ContainsFunc(rows[1].cells, func(cell string) bool { _, ok := clamps.Value(cell); return !ok })
	_, startsWithLabel := f.Find(labels[0])
	return allValues && (isLabel || startsWithLabel || len(labels) > 3) && (len(labels) != 2 || !isValue)
}

func (f *fixedReader) addWide(labels, values fixedRow) error {
	for k, label := range labels.cells {
		if k == 0 && label == "" { // pandas' index
			continue
		}
		if err := f.Add(label, values.cells[k]); err != nil {
			return fmt.Errorf("lines %d and %d: %w", labels.line, values.line, err)
		}
	}
	return nil
}

// isEvidence reports whether rows are whole numbers in the shape of UAI evidence, and not of a table.
func isEvidence(rows []fixedRow) bool {
	for _, row := range rows {
		for _, cell := range row.cells {
			if n, ok := textin.Integer([]byte(cell)); !ok || n < 0 {
				return false
			}
		}
	}
	return len(rows[0].cells) == 1 || len(rows) == 1 && len(rows[0].cells) != 2
}

// addEvidence reads a count and that many pairs of a variable and a value. A count of cases may come first, which makes the total even.
func (f *fixedReader) addEvidence(rows []fixedRow) error {
	var numbers []string
	var lines []int
	for _, row := range rows {
		numbers, lines = append(numbers, row.cells...), append(lines, slices.Repeat([]int{row.line}, len(row.cells))...)
	}
	first, _ := clamps.Value(numbers[0])
	at := 1
	if len(numbers)%2 == 0 && first == 1 {
		at = 2
	}
	if pairs, _ := clamps.Value(numbers[at-1]); len(numbers[at:])%2 != 0 || pairs != len(numbers[at:])/2 {
		return fmt.Errorf("line %d: as UAI evidence, the count %d should be followed by that many pairs, and %s follow; only one case can be fixed",
			lines[at-1], pairs, count(len(numbers[at:]), "number"))
	}
	for ; at < len(numbers); at += 2 {
		if err := f.Add(numbers[at], numbers[at+1]); err != nil {
			return fmt.Errorf("line %d: %w", lines[at], err)
		}
	}
	return nil
}

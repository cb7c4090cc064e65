package format

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// textState is what the reading of a text file has seen so far.
type textState struct {
	commentState
	table          *textin.Table
	banner         []string // the words of a %%MatrixMarket line
	bannerLine     int
	letterComments bool // c starts a comment
	titles         int
	started        bool      // the first row of data is past
	numbers        []float64 // of the last plain row
}

// sparseSummary matches the start of what SciPy's repr gives.
var sparseSummary = regexp.MustCompile(`^<[\w ]+ sparse (matrix|array) of d?type`)

// readText reads the formats that are made of lines.
func (r *reader) readText() (err error) {
	if r.table, err = textin.NewTable(r.in, r.readComment); err != nil {
		return err
	}
	r.table.Mark = byte(r.Decimal)
	r.table.OnRemark = r.readRemark
	if hasProgramLine(r.table) {
		r.table.Delimiter = textin.Spaces // whatever the commas of its comments suggest
	}
	head := headRows(r.table)
	if len(head) == 0 && r.statedVartype == "" && r.banner == nil {
		r.table.Next()
		if r.table.Failed() {
			return r.table.Err()
		}
		return errors.New("the file is empty, or holds only comments")
	}
	if len(head) > 0 && sparseSummary.Match(bytes.Join(head[0].cells, []byte(" "))) {
		return errors.New("the file describes a SciPy matrix, and has none of its entries: save it with scipy.sparse.save_npz")
	}
	format, readCSV := r.Format, func() error { return r.readCSV(head) }
	switch column, keyed := keyColumn(head); {
	case r.banner != nil:
		format = "mtx"
	case hasAttributeRows(r.table):
		format, readCSV = "csv", r.readAttributeRows
	case keyed:
		format, readCSV = "csv", func() error { return r.readKeyedRows(column) }
	case format == "":
		format = r.detect(head)
	}
	read, ok := map[string]func() error{
		"coo": r.readCOO, "qbsolv": r.readQbsolv, "rudy": r.readPairs, "biqmac": r.readPairs, "orlib": r.readORLib,
		"mtx": r.readMatrixMarket, "csv": readCSV,
	}[format]
	if format == "rudy" && slices.ContainsFunc(head, func(r row) bool { return isGraphLine(r.cells) }) {
		read = r.readGraph
	}
	if !ok {
		return fmt.Errorf("the file does not start as a %s file does: leave out Options.Format", format)
	}
	if format != "csv" && r.table.Delimiter == '\t' {
		r.table.Delimiter = textin.Spaces
	}
	if err := r.readAs(format, read); err != nil {
		return err
	}
	if r.table.Failed() {
		return r.table.Err()
	}
	if err := r.applySettings(&r.table.Numbers); err != nil {
		return err
	}
	return r.table.Err()
}

func parseVartype(name string) (models.Vartype, error) {
	switch strings.ToLower(name) {
	case "spin", "ising":
		return models.Spin, nil
	case "binary", "boolean", "bool", "qubo":
		return models.Binary, nil
	}
	return "", fmt.Errorf("the vartype %.40q is neither binary nor spin", name)
}

// next moves to the next row of a format made of numbers. It passes over titles above
// the first, and over qbsolv's comments.
func (r *reader) next() bool {
	t := r.table
	for t.Next() {
		switch {
		case r.letterComments && isLetterComment(t.Cells):
			t.TakeAsComment()
			if t.Failed() {
				return false
			}
		case !r.started && r.titles < maxTitles && isTitle(t.Cells):
			if err := r.skipTitle(); err != nil {
				t.Fail(err)
				return false
			}
		default:
			r.started = true
			return true
		}
	}
	return false
}

// nextPlain reads the next row into r.numbers, if it is plainly that many names, then
// whole numbers, then coefficients. Any other row is left for next, which reports what is wrong with it.
func (r *reader) nextPlain(names, wholes, coefficients int) (ok bool) {
	if r.numbers, ok = r.table.NextPlain(names, wholes, r.numbers); !ok {
		return false
	}
	ok = len(r.numbers) == wholes+coefficients
	for k, value := range r.numbers {
		ok = ok && math.Abs(value) <= problem.MaxMagnitude && (k >= wholes || value >= 0)
	}
	if !ok {
		r.table.Back()
	}
	r.started = r.started || ok
	return ok
}

// maxTitles is the most lines that may stand above the data without a comment mark.
const maxTitles = 10

// skipTitle passes over the current row.
func (r *reader) skipTitle() error {
	return r.readTitle(bytes.Join(r.table.Cells, []byte{r.table.Delimiter}), r.table.Line)
}

// readTitle takes what a line above the data says of the model, as if it were a comment.
func (r *reader) readTitle(text []byte, line int) error {
	r.titles++
	warnings := len(r.warnings)
	if err := r.readSettings(bytes.TrimPrefix(text, []byte("c ")), line); err != nil {
		return err
	}
	if slices.Contains([]int{r.offset.line, r.scale.line, r.statedVartypeLine}, line) {
		return nil
	}
	r.notef("skipped line %d as a title, %s", line, textin.Excerpt(text))
	if len(r.warnings) == warnings && endsAsData(text) {
		r.warnf(line, "is taken for a title, and may be data: %s", textin.Excerpt(text))
	}
	return nil
}

// skipTitles passes over the next n rows.
func (r *reader) skipTitles(n int) error {
	for range n {
		r.table.Next()
		if err := r.skipTitle(); err != nil {
			return err
		}
	}
	return nil
}

// endsEarly returns the error of a file that has no more rows.
func (r *reader) endsEarly(format string, args ...any) error {
	if r.table.Failed() {
		return r.table.Err()
	}
	return fmt.Errorf("line %d: the file ends %s", max(r.table.Line, r.bannerLine, 1), fmt.Sprintf(format, args...))
}

// coefficient parses cell k of the current row.
func (r *reader) coefficient(k int) (float64, error) {
	w, err := r.table.Number(k)
	if err != nil {
		return 0, err
	}
	if err := problem.CheckCoefficient(w); err != nil {
		return 0, r.table.Errorf("%w", err)
	}
	return w, nil
}

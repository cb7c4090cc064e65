package format

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/models"
)

const edgeListShape = "edge list"

// edgeList says where a list of edges has its columns.
type edgeList struct {
	header       bool
	u, v, weight int
	columns      int
	doubtful     bool // the header may be an edge
}

func (r *reader) edgeListOf(head []row) (list edgeList, ok bool, err error) {
	first, rest := head[0].cells, head[1:]
	list = edgeList{u: 0, v: 1, weight: 2, columns: 3}
	if len(first) == 4 && len(first[0]) == 0 { // pandas' index comes first
		list = edgeList{u: 1, v: 2, weight: 3, columns: 4}
	}
	byName, hasNames := edgeHeader(first)
	switch {
	case hasNames && len(first) == 3 && isDefaultIndex(rest) && lacksIndexHeader(head[0], rest[0]): // as pandas prints a table
		return edgeList{header: true, u: byName.u + 1, v: byName.v + 1, weight: byName.weight + 1, columns: 4}, true, nil
	case labelsMatch(first, rest), len(rest) > 0 && lacksIndexHeader(head[0], rest[0]):
		return list, false, nil
	case hasNames && (len(first) == list.columns || len(rest) == 0 || !contains(first, rest[0].cells[0])):
		return byName, true, nil
	case isPandasHeader(first, rest):
		list.header = true
		return list, true, nil
	case len(first) != list.columns, len(first) == 3 && len(first[0]) == 0:
		return list, false, nil
	}
	named := func(r row) bool {
		return len(r.cells) == list.columns && !textin.AllNumbers(r.cells[list.u:list.weight])
	}
	numbered := func(rows []row) bool {
		return !slices.ContainsFunc(rows, func(r row) bool { return len(r.cells) >= list.weight && !areCounts(r.cells[list.u:list.weight]) })
	}
	last := first[list.weight]
	// A first weight that is mistyped or missing must not pass for a header.
	list.header = list.columns == 4 || !standsForNumber(last) && !isEdgeWithoutWeight(first, rest) ||
		countsUp(first) && len(rest) > 0 && !slices.ContainsFunc(rest, func(r row) bool { return !named(r) })
	data := head
	if list.header {
		data = rest
		list.doubtful = list.columns == 3 && slices.ContainsFunc(rest, named) && !namesColumns(first)
	}
	switch {
	case slices.ContainsFunc(data, named) && (len(data) != 3 || named(data[0]) || !isTitle(first)):
		return list, true, nil
	case list.columns == 4:
		return list, false, nil
	case len(data) == 3:
		if numbered(data) && r.Format == "" {
			r.notef(`taken for a matrix (for three rows of i,j,weight, set Options.Format = "coo")`)
		}
		return list, false, nil
	case len(data) == 4 && countsUp(first) && numbered(data):
		if r.Format == "" {
			err = errors.New(`the file may be a 3×3 matrix under the header 0,1,2, or four rows of i,j,weight: set Options.Format = "csv" or Options.Format = "coo"`)
		}
		return list, false, err
	}
	return list, len(data) > 0 && numbered(data), nil
}

// isEdgeWithoutWeight reports whether a row that has no number in its third cell names a variable of the
// edges below, and so is no title or header.
func isEdgeWithoutWeight(cells [][]byte, edges []row) bool {
	if len(cells) < 2 || len(cells) > 3 || columnsNamed(cells[2:], otherWeightNames...) != nil {
		return false
	}
	if _, _, ok := endColumns(cells); ok {
		return false
	}
	return slices.ContainsFunc(edges, func(r row) bool {
		return len(r.cells) == 3 && textin.IsNumber(r.cells[2]) && (contains(r.cells[:2], cells[0]) || contains(r.cells[:2], cells[1]) && (len(cells) == 3 || !textin.IsNumber(cells[1])))
	})
}

// labelsMatch reports whether the rows are those of a matrix under this header.
func labelsMatch(header [][]byte, rows []row) bool {
	columns := header[1:]
	return len(rows) == len(columns) && !slices.ContainsFunc(rows, func(r row) bool {
		return !contains(columns, r.cells[0]) || !textin.AllNumbers(r.cells[1:])
	}) && (!textin.AllNumbers(columns) || columnsNamed(header[:1], cornerNames...) != nil)
}

func (r *reader) readEdges(list edgeList) (err error) {
	t := r.table
	r.shape, r.counting = edgeListShape, countRowsOnce
	if list.header {
		t.Next()
		r.readEdgeHeader(list)
	}
	var variables labelTable
	batch, comments := edgeBatch{variables: &variables, in: r.in, terms: &r.terms}, t.Comments
	for {
		var w float64
		switch {
		case list.weight == list.columns-1 && r.nextPlain(list.weight, 0, 1):
			w = r.numbers[0]
		case !t.Next():
			// A name may start with a comment's mark.
			if t.Comments > comments {
				r.notef("skipped %s", count(t.Comments-comments, "comment"))
			}
			if err := batch.flush(); err != nil {
				return err
			}
			return r.finishEdges(&variables)
		case len(t.Cells) > list.columns || len(t.Cells) <= max(list.u, list.v, list.weight) || len(t.Cells[list.u]) == 0 || len(t.Cells[list.v]) == 0:
			return t.Errorf("%s is not two names and a weight", t.Excerpt())
		default:
			if w, err = r.coefficient(list.weight); err != nil {
				return err
			}
		}
		if err := batch.add(t.Cells[list.u], t.Cells[list.v], w, t.Line); err != nil {
			return err
		}
	}
}

// readEdgeHeader says what is made of the current row.
func (r *reader) readEdgeHeader(list edgeList) {
	t := r.table
	switch {
	case list.doubtful:
		r.warnf(t.Line, "is taken for a header, and may be an edge without a weight: %s", t.Excerpt())
	case !isEdgeHeader(t.Cells):
		r.notef("took line %d for a header, %s", t.Line, t.Excerpt())
	case len(t.Cells) > 4 || len(t.Cells) == 4 && len(t.Cells[0]) > 0:
		r.notef("used only the columns %s, %s and %s", t.Cells[list.u], t.Cells[list.v], t.Cells[list.weight])
	}
	for k, cell := range t.Cells {
		name := string(cell)
		switch isRead := len(t.Cells) < 4 || k == list.u || k == list.v || k == list.weight; {
		case !isRead && roleOf(name) != noRole && roleOf(name) != labelsRole:
			r.warnf(t.Line, "has a column %.40q, which is not read", name)
		case name != "j" && vartypeOfCouplings(name) == models.Spin, mentionsSpin.Match(wordsOf(cell)):
			r.hintVartype(models.Spin, bytes.Join(t.Cells, []byte{t.Delimiter}), t.Line)
		}
	}
}

func (r *reader) finishEdges(variables *labelTable) error {
	if err := variables.assign(&r.parsedModel); err != nil {
		return err
	}
	r.checkNames(r.spec.Labels)
	if a, b, ok := similarLabels(r.spec.Labels); ok {
		r.warnings = append(r.warnings, fmt.Sprintf("took %+.40q and %+.40q for two variables", a, b))
	}
	return nil
}

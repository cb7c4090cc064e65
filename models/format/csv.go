package format

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpusample/gpusample/internal/fileio/sheet"
	"github.com/gpusample/gpusample/internal/fileio/textin"
)

// readCSV tells a matrix from an edge list by the first rows.
func (r *reader) readCSV(head []row) error {
	if layout, ok := findLayout(head); ok {
		return r.readLayout(layout, head)
	}
	for k := 0; k < len(head) && k <= maxTitles; k++ {
		if n, ok := sizeAboveMatrix(head[k:]); ok {
			return r.readSizedMatrix(n, k, head)
		}
		if !isTitle(head[k].cells) {
			break
		}
	}
	titles := countTitles(head)
	if titles == len(head) || titles > maxTitles {
		r.table.Next()
		if r.table.Failed() || len(head) == 0 {
			return r.endsEarly("before the first row")
		}
		if _, _, ok := endColumns(r.table.Cells); ok {
			return r.table.Errorf("the header %s needs one column named weight", r.table.Excerpt())
		}
		return r.table.Errorf("%s is not the start of any known format, nor a row of a matrix or of \"u,v,weight\"", r.table.Excerpt())
	}
	if first := head[titles].cells; len(first) == 3 && columnsNamed(first[1:2], "=", "+=", "-=", ":") != nil {
		for range titles + 1 {
			r.table.Next()
		}
		return r.table.Errorf("%s is an assignment, not two names and a weight", r.table.Excerpt())
	}
	list, isList, err := r.edgeListOf(head[titles:])
	if err != nil {
		return err
	}
	if isList && titles > 0 && isEdgeWithoutWeight(head[titles-1].cells, head[titles:]) {
		titles, list.header = titles-1, false
	}
	if err := r.skipTitles(titles); err != nil {
		return err
	}
	if isList {
		return r.readEdges(list)
	}
	return r.readMatrix(head[titles:])
}

// readSizedMatrix reads some titles, the size n, and a matrix of that size.
func (r *reader) readSizedMatrix(n, titles int, head []row) error {
	if err := r.skipTitles(titles); err != nil {
		return err
	}
	r.table.Next()
	line := r.table.Line
	r.notef("took line %d for the size", line)
	if err := r.readMatrix(head[titles+1:]); err != nil {
		return err
	}
	if r.spec.N != n {
		return fmt.Errorf("line %d: the size is given as %d, and the matrix has %s", line, n, count(r.spec.N, "row"))
	}
	return nil
}

// countTitles returns how many rows stand above the table and its header.
func countTitles(head []row) int {
	for k, this := range head {
		next := head[min(k+1, len(head)-1)]
		switch cells := this.cells; {
		case isSettingRow(cells):
			continue
		case len(cells[0]) == 0, isEdgeHeader(cells):
		case textin.IsNumber(cells[0]) && !isTitle(cells):
		case isEntries(this) && len(cells) > 2 && this.width <= next.width && next.width <= this.width+1:
		case isEntries(this) && len(cells) > 2 && !isEntries(next) && len(next.cells) < len(cells) && k+2 >= len(head):
		case k+1 < len(head) && isEntries(next) && len(next.cells[0]) > 0 && isHeaderOf(this, next):
		default:
			continue
		}
		return k
	}
	return len(head)
}

// isEntries reports whether a row is numbers after at most two names.
func isEntries(r row) bool { return textin.AllNumbers(r.cells[min(2, len(r.cells)-1):]) }

func isHeaderOf(header, next row) bool {
	n := len(header.cells)
	return (n == next.width || n > 1 && n >= len(next.cells) && header.width == next.width || n > 2 && n == len(next.cells)) || lacksIndexHeader(header, next)
}

// lacksIndexHeader reports whether a header has no cell above the rows' labels, as R and
// pandas' to_string write it.
func lacksIndexHeader(header, next row) bool {
	return header.width+1 == next.width && len(header.cells) == header.width &&
		(contains(header.cells, next.cells[0]) || isWord(header.cells[0], "[,1]") || next.width > 3 && (isWord(next.cells[0], "0") || isWord(next.cells[0], "1")) && !textin.AllNumbers(header.cells))
}

func contains(cells [][]byte, cell []byte) bool {
	return slices.ContainsFunc(cells, func(other []byte) bool { return bytes.Equal(other, cell) })
}

// countsUp reports whether cells are 0, 1, 2…, as pandas labels by default.
func countsUp(cells [][]byte) bool {
	for k, cell := range cells {
		if string(cell) != strconv.Itoa(k) {
			return false
		}
	}
	return true
}

// maxSparseAsMatrix is the most variables of a sparse model that is still written as a matrix.
const maxSparseAsMatrix = 1000

func (w *writer) writeCSV() {
	f := w.form
	asList := f.N == 0 || f.N > maxSparseAsMatrix && f.Dense == nil
	if asList && slices.ContainsFunc(f.Labels, isWholeFloat) {
		w.renumber("labels such as 2.0 in an edge list")
	}
	w.comments("#", f.Spin, f.Offset)
	names := make([]string, f.N)
	for i := range names {
		names[i] = sheet.Field(w.label(i))
	}
	if asList {
		w.printf("u,v,weight\n")
		for t := range w.termsNamingAll() {
			text := append(append(append(append(w.buffer(), names[t.I]...), ','), names[t.J]...), ',')
			w.put(append(appendShort(text, t.Weight), '\n'))
		}
		return
	}
	for _, name := range names {
		w.printf(",%s", name)
	}
	for i, row := range w.upperRows() {
		w.printf("\n%s", names[i])
		for _, value := range row {
			w.put(appendShort(append(w.buffer(), ','), value))
		}
	}
	w.printf("\n")
}

func isWholeFloat(l any) bool {
	_, isFloat := l.(float64)
	_, whole := wholeName([]byte(sheet.Cell(l)))
	return isFloat && whole
}

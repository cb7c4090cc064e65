package format

import (
	"bytes"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/textin"
)

// matrixLayout is where a labelled matrix has its columns, if not plainly an index and then numbers.
type matrixLayout struct {
	titles  int   // rows above the header
	columns []int // the index, if there is one, then the numbers
	notes   []int // the other columns
	width   int
}

// findLayout recognises a matrix with columns of notes, with its index elsewhere than first, or
// with its header in another letter case than its index.
func findLayout(head []row) (_ matrixLayout, ok bool) {
	for titles := 0; titles <= maxTitles && titles+2 < len(head); titles++ {
		header := head[titles].cells
		if isEdgeHeader(header) || textin.AllNumbers(header) {
			break
		}
		if layout, ok := layoutUnder(header, head[titles+1:]); ok {
			layout.titles = titles
			return layout, true
		}
	}
	return matrixLayout{}, false
}

var notesNames = []string{"note", "notes", "comment", "comments", "remark", "remarks", "description"}

func cellAt(cells [][]byte, k int) []byte {
	if k < len(cells) {
		return cells[k]
	}
	return nil
}

func layoutUnder(header [][]byte, rows []row) (layout matrixLayout, ok bool) {
	if slices.ContainsFunc(header, func(cell []byte) bool { return isMissingValue(cell) && len(cell) > 0 }) {
		return layout, false
	}
	layout.width = len(header)
	for _, r := range rows {
		layout.width = max(layout.width, len(r.cells))
	}
	labels := map[string]int{} // the column of each name in lower case
	for k, cell := range header {
		labels[string(bytes.ToLower(cell))] = k
	}
	index, labelled := indexColumn(header, rows, labels, layout.width)
	for k := range layout.width {
		switch {
		case k == index, k == 0 && index > 0 && len(header[0]) == 0 && isDefaultIndex(rows):
		case labelled[k] || !isNotes(cellAt(header, k), rows, k):
			layout.columns = append(layout.columns, k)
		default:
			layout.notes = append(layout.notes, k)
		}
	}
	// The first rows of a long file are fewer than its columns.
	const longHead = 7
	n := len(layout.columns)
	if n < 2 || len(rows) > n || len(rows) < min(n, longHead) || layout.columns[n-1] >= len(header) {
		return layout, false
	}
	if index < 0 {
		// Without an index, a first column of text would be one whose labels are wrong.
		return layout, layout.notes != nil && layout.notes[0] > 0 && columnsNamed([][]byte{cellAt(header, layout.notes[0])}, notesNames...) != nil
	}
	layout.columns = slices.Insert(layout.columns, 0, index)
	otherCase := slices.ContainsFunc(rows, func(r row) bool { return !contains(header, r.cells[index]) })
	return layout, index > 0 || layout.notes != nil || otherCase
}

// isDefaultIndex reports whether the first cells of the rows are 0, 1, 2…, as pandas numbers them.
func isDefaultIndex(rows []row) bool {
	index := make([][]byte, len(rows))
	for k, r := range rows {
		index[k] = r.cells[0]
	}
	return len(rows) > 0 && countsUp(index)
}

// indexColumn returns the column whose cells each name another column, and those columns, or else −1.
func indexColumn(header [][]byte, rows []row, labels map[string]int, width int) (index int, labelled map[int]bool) {
	for k := range width {
		if textin.IsNumber(cellAt(header, k)) {
			continue
		}
		labelled = map[int]bool{}
		for _, r := range rows {
			cell := cellAt(r.cells, k)
			column, ok := labels[string(bytes.ToLower(cell))]
			if !ok || len(cell) == 0 || column == k || labelled[column] {
				break
			}
			labelled[column] = true
		}
		if len(labelled) == len(rows) {
			return k, labelled
		}
	}
	return -1, nil
}

// isNotes reports whether column k is named as notes, or has text and no numbers.
func isNotes(name []byte, rows []row, k int) bool {
	if columnsNamed([][]byte{name}, notesNames...) != nil {
		return true
	}
	hasText := false
	for _, r := range rows {
		cell := cellAt(r.cells, k)
		if textin.IsNumber(cell) {
			return false
		}
		hasText = hasText || !isMissingValue(cell)
	}
	return hasText
}

// readLayout reads a matrix as if its file were laid out plainly.
func (r *reader) readLayout(layout matrixLayout, head []row) error {
	if err := r.skipTitles(layout.titles); err != nil {
		return err
	}
	head = slices.Clone(head[layout.titles:])
	var names []string
	for _, k := range layout.notes {
		names = append(names, textin.Excerpt(cellAt(head[0].cells, k)))
	}
	if names != nil {
		r.notef("left out %s of text: %.200s", count(len(names), "column"), strings.Join(names, ", "))
	}
	for k, row := range head {
		head[k].cells = textin.Pick(nil, row.cells, layout.columns, layout.width)
		head[k].width = len(layout.columns)
	}
	r.table.Columns, r.table.Beyond = layout.columns, layout.width
	return r.readMatrix(head)
}

// isMissingValue reports whether a cell is empty, or is how some program writes that it has no number.
func isMissingValue(cell []byte) bool {
	return len(cell) == 0 || textin.IsFormulaError(cell) ||
		columnsNamed([][]byte{cell}, "NA", "N/A", "<NA>", "n.a.", "null", "None", "nil", "missing", "undefined", "unknown", "TBD", "-", "?", ".", `\N`) != nil
}

// sizeAboveMatrix returns the n of a first row "n" or "n n", if rows of that length follow.
func sizeAboveMatrix(rows []row) (n int, ok bool) {
	first, rest := rows[0], rows[1:]
	if len(rest) == 0 || len(first.cells) > 2 || !areCounts(first.cells) || !bytes.Equal(first.cells[0], first.cells[len(first.cells)-1]) {
		return 0, false
	}
	n, _ = textin.Integer(first.cells[0])
	padded, width := first.width > len(first.cells), rest[0].width
	switch labelled := !textin.IsNumber(rest[0].cells[0]); {
	case labelled:
		return n, width == n || width == n+1
	case width != n || slices.ContainsFunc(rest, func(r row) bool { return r.width != n }):
		return 0, false
	case n == 2 && len(first.cells) == 1 && !slices.ContainsFunc(rest, func(r row) bool { return !areCounts(r.cells) || !isWord(cellAt(r.cells, 1), "0") }):
		return 0, false // two empty instances of OR-Library
	case n == 3 && len(first.cells) == 2 && !slices.ContainsFunc(rest, func(r row) bool { return len(r.cells) < 2 || !areCounts(r.cells[:2]) }):
		return 0, false // three edges
	case n == 2 || padded:
		return n, len(rest) == n // or else the row is the matrix's own
	}
	return n, true
}

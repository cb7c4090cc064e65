package format

import (
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/fileio/textin"
)

// matrix is a table of numbers as it is read. Only its end shows whether a first row
// or column of 0, 1, 2… holds labels.
type matrix struct {
	columns, index []any // labels, where the file has them
	indexed        bool
	rows           [][]float64 // without the empty cells at the end
	lines          []int       // of the rows
	headerLine     int
	firstLine      int
	most           int // columns, at most
	least          int // columns, at least: the cells of the longest row
	empty          int
	filledDiagonal bool
}

func (r *reader) readMatrix(head []row) error {
	t := r.table
	m, err := r.startMatrix(head)
	if err != nil {
		return err
	}
	for {
		if r.readPlainMatrixRow(m) {
			continue
		}
		if !t.Next() {
			break
		}
		if err := r.readMatrixRow(m); err != nil {
			return err
		}
	}
	if t.Failed() {
		return t.Err()
	}
	r.restoreEmptyRows(m)
	if m.columns == nil && !m.indexed {
		r.dropSizeRow(m)
		m.dropDefaultLabels()
	}
	n := len(m.rows)
	switch {
	case n < m.least:
		return r.endsEarly("after %s, and the matrix that starts on line %d has %s", count(n, "row"), m.firstLine, count(m.least, "column"))
	case n > m.most:
		return t.Errorf("the matrix has %s and %s, but a model must be square", count(n, "row"), count(m.most, "column"))
	}
	if err := m.alignLabels(); err != nil {
		if topLeft := head[0].cells[0]; !slices.ContainsFunc(m.columns, isText) && !textin.IsNumber(topLeft) {
			err = fmt.Errorf("%w; if the line is a row of the matrix, its first cell %s is not a number", err, textin.Excerpt(topLeft))
		}
		return fmt.Errorf("line %d: %w", m.firstLine, err)
	}
	r.spec.N, r.spec.Labels, r.counting = n, m.columns, countAsWritten
	r.shape = matrixShape(n)
	if m.columns != nil {
		r.shape += " with labels"
		r.checkTotals(m.columns)
	}
	for i, row := range m.rows {
		m.empty += n - len(row)
		m.rows[i] = append(row, make([]float64, n-len(row))...)
	}
	if m.empty > 0 {
		r.notef("took %s for 0", count(m.empty, "empty cell"))
	}
	addTranspose(m.rows)
	r.weight = func(i, j int) float64 { return m.rows[i][j] }
	return nil
}

func matrixShape(n int) string { return fmt.Sprintf("%d×%d matrix", n, n) }

// addTranspose leaves the diagonal as it is. It goes a strip at a time, to stay in the cache.
func addTranspose(rows [][]float64) {
	const strip = 32
	for top := 0; top < len(rows); top += strip {
		for j := top + 1; j < len(rows); j++ {
			row := rows[j]
			for i := top; i < min(top+strip, j); i++ {
				row[i] += rows[i][j]
				rows[i][j] = row[i]
			}
		}
	}
}

// matrixEntryBytes is the least memory of an entry: a float64 as read, and an int8 in the
// model.
const matrixEntryBytes = 8 + 1

// textEntryBytes is the most that an entry takes as text, as numpy.savetxt writes it.
const textEntryBytes = 32

// startMatrix reads the header, if there is one.
func (r *reader) startMatrix(head []row) (*matrix, error) {
	t, first, next := r.table, head[0], head[min(1, len(head)-1)]
	m := &matrix{most: first.width}
	labelsFrom := -1
	switch topLeft := first.cells[0]; {
	case len(topLeft) == 0 && len(head) > 1 && len(next.cells[0]) == 0 && textin.AllNumbers(first.cells) && isTriangle(head): // an empty diagonal
	case len(topLeft) == 0:
		labelsFrom, m.indexed = 1, true
	case len(head) == 1:
	case lacksIndexHeader(first, next):
		labelsFrom, m.indexed = 0, true
	case textin.IsNumber(topLeft) && !isTitle(first.cells), textin.IsFormulaError(topLeft):
	case contains(first.cells[1:], next.cells[0]), isTitle(first.cells) && len(next.cells[0]) > 0 && !textin.IsNumber(next.cells[0]):
		labelsFrom, m.indexed = 1, true
	case len(first.cells) > 1 && textin.AllNumbers(first.cells[1:]) && !textin.IsNumber(next.cells[0]):
		m.indexed, m.most = true, first.width-1
	case isTitle(first.cells):
		labelsFrom = 0
	}
	if err := checkDense(len(first.cells)-max(labelsFrom, 0), matrixEntryBytes); err != nil {
		t.Next()
		return nil, t.Errorf("%w", err)
	}
	if checkDense(first.width, matrixEntryBytes) == nil {
		r.in.Expect(float64(first.width) * float64(first.width) * textEntryBytes)
	}
	if labelsFrom >= 0 {
		t.Next()
		for _, cell := range t.Cells[labelsFrom:] {
			if len(cell) == 0 {
				return nil, t.Errorf("column %d has no label; if this row is part of the matrix, write 0 in its empty cells", labelsFrom+len(m.columns)+1)
			}
			m.columns = append(m.columns, r.matrixLabel(cell))
		}
		m.firstLine, m.headerLine, m.least, m.most = t.Line, t.Line, len(m.columns), len(m.columns)
	}
	return m, nil
}

// readPlainMatrixRow reads the next row if it is full, and as long as those before.
func (r *reader) readPlainMatrixRow(m *matrix) bool {
	names := 0
	if m.indexed {
		names = 1
	}
	if len(m.rows) == 0 || len(m.rows) >= m.least || !r.nextPlain(names, 0, m.least) {
		return false
	}
	if m.indexed {
		m.index = append(m.index, r.matrixLabel(r.table.Cells[0]))
	}
	m.lines = append(m.lines, r.table.Line)
	m.rows, m.most, m.filledDiagonal = append(m.rows, slices.Clone(r.numbers)), m.least, true
	return true
}

func (r *reader) readMatrixRow(m *matrix) (err error) {
	t, skip := r.table, 0
	if m.firstLine == 0 {
		m.firstLine = t.Line
	}
	if m.indexed {
		skip = 1
		if len(t.Cells[0]) == 0 {
			return t.Errorf("the row has no label; if line %d is part of the matrix, write 0 in its empty cells", m.firstLine)
		}
		m.index = append(m.index, r.matrixLabel(t.Cells[0]))
	}
	switch filled, width := len(t.Cells)-skip, t.Width-skip; {
	case filled > m.most:
		return t.Errorf("the row has %s, and the matrix that starts on line %d has %s", count(filled, "entry"), m.firstLine, count(m.most, "column"))
	case width < m.least:
		return t.Errorf("the row has %s, and the matrix that starts on line %d has %s", count(width, "entry"), m.firstLine, count(m.least, "column"))
	case len(m.rows) > m.most:
		return t.Errorf("the matrix has more rows than its %s, but a model must be square", count(m.most, "column"))
	case filled > m.least && len(m.rows) > 0:
		if err := checkDense(filled, matrixEntryBytes); err != nil {
			return t.Errorf("%w", err)
		}
	}
	row := make([]float64, len(t.Cells)-skip)
	m.least, m.most = max(m.least, len(row)), min(m.most, t.Width-skip)
	for j := range row {
		switch cell := t.Cells[skip+j]; {
		case len(cell) == 0:
			m.empty++
		default:
			if row[j], err = r.coefficient(skip + j); err != nil {
				return fmt.Errorf("%w, in column %d", err, skip+j+1)
			}
		}
	}
	if i := len(m.rows); i < len(row) && len(t.Cells[skip+i]) > 0 {
		m.filledDiagonal = true
	}
	m.rows, m.lines = append(m.rows, row), append(m.lines, t.Line)
	return nil
}

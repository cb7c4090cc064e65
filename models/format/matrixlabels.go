package format

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/sheet"
	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem/label"
)

// rPosition matches what R prints above a column, or beside a row, that has no name.
var rPosition = regexp.MustCompile(`^\[(?:,\d+|\d+,)\]$`)

func (r *reader) matrixLabel(cell []byte) any {
	if rPosition.Match(cell) {
		cell = bytes.Trim(cell, "[,]")
	}
	return sheet.Label(r.in.Text(cell))
}

// dropDefaultLabels takes off a header or an index of 0, 1, 2…, if that leaves a square.
func (m *matrix) dropDefaultLabels() {
	counting := func(at func(k int) float64, n int) (labels []any) {
		for k := range n {
			if at(k) != float64(k) {
				return nil
			}
			labels = append(labels, k)
		}
		return labels
	}
	switch n := len(m.rows); {
	case n == m.least+1 && n > 2 && len(m.rows[0]) == m.least:
		m.columns = counting(func(k int) float64 { return m.rows[0][k] }, m.least)
		if m.columns != nil {
			m.rows = m.rows[1:]
		}
	case n == m.least-1 && n > 2:
		m.columns = counting(func(k int) float64 { return m.rows[k][0] }, n)
		if m.columns != nil {
			for k := range m.rows {
				m.rows[k] = m.rows[k][1:]
			}
			m.least, m.most = n, n
		}
	}
}

// alignLabels puts the rows in the order of the columns, and leaves the labels in m.columns.
func (m *matrix) alignLabels() error {
	if m.columns == nil {
		m.columns = m.index
		return nil
	}
	if m.index == nil {
		return nil
	}
	// A symmetric matrix with an empty diagonal has "labels" that match, too.
	if !m.filledDiagonal && !slices.ContainsFunc(m.columns, isText) && !slices.IsSortedFunc(m.columns, label.Compare) {
		return fmt.Errorf("the row may be labels, or part of a matrix with an empty diagonal: write 0 on the diagonal")
	}
	m.respellColumns()
	position := make(map[string]int, len(m.columns))
	for j, l := range m.columns {
		if _, repeated := position[sheet.Cell(l)]; repeated {
			return fmt.Errorf("two columns have the label %.40q", sheet.Cell(l))
		}
		position[sheet.Cell(l)] = j
	}
	rows, matched := make([][]float64, len(m.rows)), 0
	var stray any
	for i, l := range m.index {
		if j, ok := position[sheet.Cell(l)]; ok && rows[j] == nil {
			rows[j] = m.rows[i]
			matched++
		} else if stray == nil {
			stray = l
		}
	}
	switch {
	case matched == len(rows):
		m.rows = rows
	case matched == 0 && isDefault(m.index):
	case matched == 0 && isDefault(m.columns):
		m.columns = m.index
	default:
		return fmt.Errorf("the row label %+.40q is repeated, or is not among the columns' labels", sheet.Cell(stray))
	}
	return nil
}

// respellColumns gives a column the label of the one row that differs from it only in letter case.
func (m *matrix) respellColumns() {
	spellings := map[string][]any{}
	for _, l := range m.index {
		if name, ok := l.(string); ok {
			spellings[strings.ToLower(name)] = append(spellings[strings.ToLower(name)], l)
		}
	}
	for j, l := range m.columns {
		if name, ok := l.(string); ok && len(spellings[strings.ToLower(name)]) == 1 {
			m.columns[j] = spellings[strings.ToLower(name)][0]
		}
	}
}

func isText(l any) bool { return !textin.IsNumber([]byte(fmt.Sprint(l))) }

// isDefault reports whether labels count up from 0, as in pandas, or from 1, as in R.
func isDefault(labels []any) bool {
	first, ok := labels[0].(int)
	for k, l := range labels {
		if n, isInt := l.(int); !isInt || n != first+k {
			return false
		}
	}
	return ok && (first == 0 || first == 1)
}

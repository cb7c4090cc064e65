package format

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
	"github.com/gpusample/gpusample/internal/fileio/sheet"
	"github.com/gpusample/gpusample/internal/fileio/textin"
)

func (s *stateReader) readTable(pairs *fixedReader) error {
	var lastComment []byte
	t, err := textin.NewTable(s.in, func(text []byte, _ int) error {
		if s.states == nil {
			lastComment = append(lastComment[:0], text...)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if s.arePairs(t) {
		return s.addPairs(pairs, pairs.readTable(t))
	}
	commented := s.labelsIn(lastComment, t.Delimiter)
	var column []float64 // of a file with one value a line
	for titles := 0; t.Next(); {
		values, packed := s.unpack(t.Cells)
		if len(s.states)+len(column) == 0 && s.order == nil {
			switch columns := s.stateColumns(t.Cells); {
			case len(t.Cells) >= 3 && isWord(t.Cells[0], "chain") && isWord(t.Cells[1], "draw"):
				return s.readExport(t)
			case packed && (len(values) == s.form.N || bytes.ContainsAny(t.Cells[0], "0123456789")):
			case len(columns) == s.form.N && (len(columns) < len(t.Cells) || isTitle(t.Cells) || s.isHeader(t.Cells)):
				width := t.Width
				t.Cells = textin.Pick(nil, t.Cells, columns, width)
				if err := s.matchCells(t, 0, sheet.Label); err != nil {
					return err
				}
				t.Columns, t.Beyond = columns, width
				if hasBareIndex(t, width) {
					for k := range columns {
						columns[k]++
					}
					t.Beyond++
				}
				continue
			case len(columns) == 1 && len(t.Cells) > 1 && isWord(t.Cells[columns[0]], "sample"):
				return s.readSampleColumn(t, columns[0])
			case isTitle(t.Cells) && titles < maxTitles:
				titles++
				continue
			}
		}
		if len(s.states)+len(column) == 0 && s.order == nil && commented != nil {
			if err := s.match(commented); err != nil {
				return fmt.Errorf("the comment above line %d: %w", t.Line, err)
			}
		}
		if len(s.states) > 0 && contains(t.Cells, []byte("rows,")) { // the last line that dimod prints
			continue
		}
		if !packed {
			if values, err = numbers(t); err != nil {
				return err
			}
		}
		if !packed && len(values) == 1 && s.form.N > 1 && len(s.states) == 0 && s.order == nil {
			column = append(column, values[0])
			if len(column) > s.form.N {
				return t.Errorf("more values than the model's %s", count(s.form.N, "variable"))
			}
		} else if column != nil {
			return t.Errorf("%s, after lines of one value each", count(len(values), "value"))
		} else if err := s.add(values); err != nil {
			return t.Errorf("%w", err)
		}
	}
	if err := t.Err(); err != nil || column == nil {
		return err
	}
	return s.add(column)
}

// arePairs reports whether the first rows have two cells each, and so are not states.
func (s *stateReader) arePairs(t *textin.Table) bool {
	const enough = 3
	head := t.Head()
	for range enough {
		if !head.Next() || head.Width != 2 {
			return false
		}
	}
	return s.form.N >= enough && textin.IsNumber(head.Cells[len(head.Cells)-1])
}

// labelsIn returns the labels of a comment that names each variable, as numpy.savetxt writes a header.
func (s *stateReader) labelsIn(comment []byte, delimiter byte) (labels []any) {
	cells := textin.SplitPlainly(comment, delimiter, s.form.N+1)
	if len(cells) != s.form.N || !s.isHeader(cells) {
		return nil
	}
	for _, cell := range cells {
		labels = append(labels, sheet.Label(s.in.Text(cell)))
	}
	return labels
}

// hasBareIndex reports whether the row under the current one starts with an index that has no heading, as pandas and dimod print.
func hasBareIndex(t *textin.Table, width int) bool {
	head := t.Head()
	for head.Next() {
		if head.Line > t.Line {
			return head.Width == width+1 && t.Delimiter == textin.Spaces && isWord(head.Cells[0], "0")
		}
	}
	return false
}

// otherColumns are those that pandas, dimod and its samplers put beside the variables.
var otherColumns = []string{"", "index", "Unnamed: 0", "energy", "num_occurrences", "num_oc.", "chain_.", "chain_break_fraction", "is_feasible", "is_satisfied", "num_steps", "num_restarts"}

// stateColumns returns the positions in a header that may be the variables'.
func (s *stateReader) stateColumns(header [][]byte) (columns []int) {
	others := columnsNamed(header, otherColumns...)
	for k, cell := range header {
		if !slices.Contains(others[:min(len(others), 2*len(otherColumns))], k) {
			columns = append(columns, k)
		} else if _, isLabel := s.known.find(string(cell)); isLabel && len(cell) > 0 && !contains(header[:k], cell) {
			columns = append(columns, k)
		}
	}
	return columns
}

// isHeader reports whether a row of numbers spells the model's labels, in any order, and is no state.
func (s *stateReader) isHeader(cells [][]byte) bool {
	isState := true
	for k, cell := range cells {
		l := sheet.Label(s.in.Text(cell))
		if _, isLabel := s.known.find(l); !isLabel {
			return false
		}
		value, whole := textin.Integer(cell)
		isState = isState && whole && (s.domain(k).Has(value) || value == 0 && !s.manyValued)
	}
	return !isState
}

// readSampleColumn reads the table that has each state as a dict in one cell.
func (s *stateReader) readSampleColumn(t *textin.Table, column int) error {
	for t.Next() {
		state, err := pyliteral.ParseText(s.in.Text(cellAt(t.Cells, column)))
		if err == nil {
			err = s.addObject(state)
		}
		if err != nil {
			return t.Errorf("%w", err)
		}
	}
	return t.Err()
}

// matchCells takes the current row, from cell first on, as the labels of the columns.
func (s *stateReader) matchCells(t *textin.Table, first int, parse func(string) any) error {
	labels := make([]any, len(t.Cells)-first)
	for k := range labels {
		labels[k] = parse(s.in.Text(t.Cells[first+k]))
	}
	if err := s.match(labels); err != nil {
		return t.Errorf("%w", err)
	}
	return nil
}

// unpack reads a row that is one word of bits or of hexadecimal digits.
func (s *stateReader) unpack(cells [][]byte) (values []float64, ok bool) {
	n := s.form.N
	if len(cells) != 1 || s.manyValued {
		return nil, false
	}
	digits, marked := bytes.CutPrefix(bytes.ToLower(cells[0]), []byte("0x"))
	width := 4
	switch {
	case marked:
	case len(digits) == 1:
		return nil, false
	case len(digits) == n && len(bytes.Trim(digits, "01")) == 0:
		width = 1
	}
	for k := range digits {
		digit, err := strconv.ParseUint(string(digits[k:k+1]), 16, width)
		if err != nil {
			return nil, false
		}
		for bit := width - 1; bit >= 0 && len(values) < n+8; bit-- {
			values = append(values, float64(digit>>bit&1))
		}
	}
	for len(digits) == (n+3)/4 && len(values) > n && values[len(values)-1] == 0 {
		values = values[:len(values)-1] // the last digit's padding
	}
	return values, true
}

// numbers parses the current row.
func numbers(t *textin.Table) (values []float64, err error) {
	values = make([]float64, len(t.Cells))
	for k := range values {
		if values[k], err = t.Number(k); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// readExport reads the columns chain, draw, energy, and one for each variable.
func (s *stateReader) readExport(t *textin.Table) error {
	const leading = 3
	if err := s.matchCells(t, leading, sheet.ColumnLabel); err != nil {
		return err
	}
	type latest struct {
		position int
		draw     float64
	}
	chains := map[float64]latest{}
	for t.Next() {
		values, err := numbers(t)
		if err != nil {
			return err
		}
		if len(values) != leading+s.form.N {
			return t.Errorf("the row has %s, and the header %d", count(len(values), "cell"), leading+s.form.N)
		}
		if err := s.add(values[leading:]); err != nil {
			return t.Errorf("%w", err)
		}
		chain, draw, last := values[0], values[1], len(s.states)-1
		known, ok := chains[chain]
		if !ok || draw > known.draw {
			s.in.Expect(float64(len(values)) * textEntryBytes) // a frozen chain's draws pack to almost nothing
		}
		if !ok {
			chains[chain] = latest{last, draw}
			continue
		}
		if draw >= known.draw {
			s.states[known.position], chains[chain] = s.states[last], latest{known.position, draw}
		}
		s.states = s.states[:last]
	}
	return t.Err()
}

package textin

import (
	"bytes"
	"regexp"
	"slices"
)

func isComment(text []byte) bool {
	return len(text) > 0 && (text[0] == '#' && !IsFormulaError(text) || text[0] == '%') || bytes.HasPrefix(text, []byte("//"))
}

// CutComment returns a comment without its first character. A spreadsheet may have quoted it.
func CutComment(line []byte) (text []byte, ok bool) {
	text = trim(line)
	if isComment(text) {
		return text[1:], true
	}
	if len(text) < 3 || text[0] != '"' || !isComment(text[1:]) {
		return nil, false
	}
	// Without a space or a sign, it may be the label of an empty row.
	text = bytes.TrimRight(text[2:], ",;|\t ")
	text, closed := bytes.CutSuffix(text, []byte(`"`))
	return text, closed && bytes.ContainsAny(text, " =:") && !bytes.Contains(bytes.ReplaceAll(text, []byte(`""`), nil), []byte(`"`))
}

var formulaError = regexp.MustCompile(`^#(N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)`)

// IsFormulaError reports whether text starts with what a spreadsheet saves for a failed formula.
func IsFormulaError(text []byte) bool {
	return len(text) > 3 && text[0] == '#' && text[1]-'A' < 26 && formulaError.Match(text)
}

// IsMarkedName reports whether a cell is a name that starts with a comment's mark, such as #a or %GDP.
func IsMarkedName(cell []byte) bool {
	name := bytes.TrimLeft(cell, "#%/")
	return isComment(cell) && len(name) > 0 && !isSpace(name[0])
}

// markedRows tells the rows of a table that start with a comment's mark from its comments.
type markedRows struct {
	delimiter  byte
	marks      []byte // that some names start with
	headerLine int    // of a header such as "#,a,b"
}

// SplitPlainly cuts a line into at most that many cells, with no regard for delimiters in quotes.
func SplitPlainly(line []byte, delimiter byte, most int) (cells [][]byte) {
	parts := bytes.SplitSeq(line, []byte{delimiter})
	if delimiter == Spaces {
		parts = bytes.FieldsSeq(line)
	}
	for cell := range parts {
		if len(cells) == most {
			break
		}
		cells = append(cells, bytes.Trim(cell, " \t\""))
	}
	for len(cells) > 1 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (m markedRows) isRow(text []byte, line int) bool {
	if line == m.headerLine {
		return true
	}
	if bytes.IndexByte(m.marks, text[0]) < 0 || !IsMarkedName(text) {
		return false
	}
	cells := SplitPlainly(text, m.delimiter, 4)
	return len(cells) > 1 && len(cells) < 4 && IsNumber(cells[len(cells)-1]) || len(cells) == 4 && AllNumbers(cells[2:]) ||
		m.delimiter != Spaces && bytes.IndexByte(text, m.delimiter) > 0 && !bytes.ContainsAny(cells[0], "=: ")
}

// findMarkedRows looks in the start of a file for signs that some of its comments are rows: a marked
// name where no comment could start, or a comment that is the header of the rows below.
func findMarkedRows(start []byte) markedRows {
	const enoughLines = 200
	if !bytes.ContainsAny(start, "#%/") {
		return markedRows{}
	}
	for _, delimiter := range delimiters {
		var rows [][][]byte
		var numbers []int
		for text := (lines{buffer: start, ended: true}); len(rows) < enoughLines; {
			line, ok := text.next()
			if !ok {
				break
			}
			if cells := SplitPlainly(line, delimiter, maxCells); len(cells) > 1 {
				rows, numbers = append(rows, cells), append(numbers, text.number)
			}
		}
		m := markedRows{delimiter: delimiter, marks: marksOfNames(rows, delimiter)}
		first := slices.IndexFunc(rows, func(cells [][]byte) bool { return !isComment(cells[0]) })
		if first > 0 && isMarkedHeader(rows[first-1], rows[first:], delimiter) {
			m.headerLine = numbers[first-1]
		}
		if m.marks != nil || m.headerLine > 0 {
			return m
		}
	}
	return markedRows{}
}

// marksOfNames returns the marks that start the second name of an edge, or a column's label.
func marksOfNames(rows [][][]byte, delimiter byte) (marks []byte) {
	for _, cells := range rows {
		if isComment(cells[0]) && !IsMarkedName(cells[0]) {
			continue
		}
		for k, cell := range cells[1:] {
			if !IsMarkedName(cell) || bytes.IndexByte(marks, cell[0]) >= 0 {
				continue
			}
			isEdge := k == 0 && len(cells) == 3 && IsNumber(cells[2]) && !IsNumber(cells[0])
			if delimiter != Spaces { // its weight may be missing or mistyped, and other columns may follow
				isEdge = k == 0 && (len(cells) == 2 && bytes.Equal(cells[0], cell) || len(cells) > 2 && !IsMarkedName(cells[2]))
			}
			labelsRow := func(other [][]byte) bool { return bytes.Equal(other[0], cell) && AllNumbers(other[1:]) }
			if isEdge || slices.ContainsFunc(rows, labelsRow) {
				marks = append(marks, cell[0])
			}
		}
	}
	return marks
}

// isMarkedHeader reports whether a comment labels the columns of a matrix with the labels of its rows,
// or has a bare # above a column that numbers them.
func isMarkedHeader(header [][]byte, rows [][][]byte, delimiter byte) bool {
	if len(header) < 3 || len(rows[0]) > len(header) || AllNumbers(header[1:]) && delimiter == Spaces {
		return false
	}
	if delimiter != Spaces && string(header[0]) == "#" && len(header) > 3 && len(rows[0]) == len(header) && IsNumber(rows[0][0]) && !AllNumbers(rows[0]) {
		return true
	}
	labels := map[string]bool{}
	for _, cell := range header[1:] {
		labels[string(bytes.ToLower(cell))] = true
	}
	// The last row may be cut short by the end of what was looked at.
	for k, cells := range rows[:max(len(rows)-1, min(len(rows), 2))] {
		isLabel := labels[string(bytes.ToLower(cells[0]))]
		if isComment(cells[0]) && !isLabel {
			continue
		}
		if !isLabel || !AllNumbers(cells[1:]) || k >= len(labels) {
			return false
		}
		if AllNumbers(header[1:]) && string(header[0]) != "#" { // a row of numbers that is commented out
			return false
		}
	}
	return true
}

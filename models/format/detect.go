package format

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/gpusample/gpusample/internal/fileio/textin"
)

// row is one of the first rows of a text file.
type row struct {
	cells [][]byte
	width int // with the empty cells at the end
}

// headRows returns the first rows, and no more than a few of qbsolv's comments.
func headRows(table *textin.Table) (rows []row) {
	const enough = 64
	head := table.Head()
	for comments := 0; len(rows) < comments+enough && head.Next(); {
		if isLetterComment(head.Cells) {
			comments++
		}
		cells := make([][]byte, len(head.Cells))
		for k, cell := range head.Cells {
			cells[k] = bytes.Clone(cell)
		}
		rows = append(rows, row{cells, head.Width})
	}
	return rows
}

func hasProgramLine(table *textin.Table) bool {
	head := table.Head()
	for head.Delimiter = textin.Spaces; head.Next(); {
		if !isLetterComment(head.Cells) {
			return isProgramLine(head.Cells) && len(head.Cells) == 6 || isGraphLine(head.Cells) && len(head.Cells) == 4
		}
	}
	return false
}

// detect names the format of a text file from its first rows. It says rudy for any
// file that starts with "n m": only the whole of one tells a graph from a matrix.
func (r *reader) detect(head []row) string {
	if r.table.Delimiter == textin.Spaces && slices.ContainsFunc(head, func(r row) bool { return isGraphLine(r.cells) }) {
		return "rudy"
	}
	if slices.ContainsFunc(head, func(r row) bool { return isProgramLine(r.cells) }) ||
		len(head) > 8 && r.table.Delimiter == textin.Spaces && !slices.ContainsFunc(head, func(r row) bool { return !isLetterComment(r.cells) }) {
		return "qbsolv"
	}
	spaced := r.table.Delimiter == textin.Spaces || r.table.Delimiter == '\t'
	data := head
	for len(data) > 0 && isTitle(data[0].cells) {
		data = data[1:]
	}
	if len(head) == 0 {
		return "coo"
	}
	named := 0
	for _, row := range head {
		if len(row.cells) >= 3 && textin.IsNumber(row.cells[len(row.cells)-1]) && !textin.AllNumbers(row.cells[:2]) && !isSettingRow(row.cells) {
			named++
		}
	}
	if len(data) == 0 || 2*named > len(data) && !isSizeLine(data[0].cells) {
		return "csv"
	}
	_, laidOut := findLayout(head)
	if _, sized := sizeAboveMatrix(data); sized || laidOut {
		return "csv"
	}
	first, second := data[0].cells, [][]byte(nil)
	if len(data) > 1 {
		second = data[1].cells
	}
	var above row
	if len(data) < len(head) {
		above = head[len(head)-len(data)-1]
	}
	switch {
	case r.table.Delimiter != textin.Spaces && (len(data) > 1 && isTriangle(data) || above.width == data[0].width && isEdgeHeader(above.cells)):
		return "csv"
	case len(first) > 1 && countsUp(first) && len(second) == len(first)+1 && isWord(second[0], "0"):
		return "csv" // as pandas prints a matrix
	case len(first) == 1 && areCounts(first) && len(second) == 2 && areCounts(second):
		return "orlib"
	case r.statedVartype != "" && spaced && len(first) <= 3 && len(first[0]) > 0:
		return "coo"
	case isSizeLine(first) && (spaced && (len(second) != 2 || areCounts(second)) || len(second) == 3):
		return "rudy"
	case len(first) != 3 || !spaced && (r.statedVartype == "" || len(data) < len(head)) || !areCounts(first[:2]):
		return "csv"
	case r.table.Delimiter == '\t' && len(above.cells) > 1:
		return "csv" // under a header row
	case (len(data) == 3 || len(data) == 4 && countsUp(first)) && r.statedVartype == "" && (r.extension == ".csv" || r.extension == ".tsv" ||
		slices.ContainsFunc(data, func(r row) bool { return len(r.cells) == 3 && textin.AllNumbers(r.cells) && !areCounts(r.cells[:2]) })):
		return "csv" // a 3×3 matrix
	}
	return "coo"
}

// isTriangle reports whether rows are one half of a matrix, with the other half left empty.
func isTriangle(rows []row) bool {
	for i, r := range rows {
		upper := len(r.cells) > i && len(bytes.Join(r.cells[:i], nil)) == 0
		if r.width < len(rows) || len(r.cells) != i+1 && !upper {
			return false
		}
	}
	return true
}

func isWord(cell []byte, word string) bool { return bytes.EqualFold(cell, []byte(word)) }

func isLetterComment(cells [][]byte) bool {
	first := cells[0]
	return len(first) > 0 && first[0]|0x20 == 'c' && (len(first) == 1 || first[1] == ' ')
}

func isProgramLine(cells [][]byte) bool {
	return len(cells) >= 2 && isWord(cells[0], "p") && isWord(cells[1], "qubo")
}

// isSizeLine reports whether a row is "n m". Some copies of Gset have a stray word after it.
func isSizeLine(cells [][]byte) bool {
	return (len(cells) == 2 || len(cells) == 3 && !standsForNumber(cells[2]) && !isWord(cells[0], "0")) && areCounts(cells[:2])
}

// disguisedNumber matches a number with a letter for a digit, in a currency, in brackets, or as Python prints it.
var disguisedNumber = regexp.MustCompile(`^(?:[OoIl]+[.,]\d|[^\pL\d]+\d|(?:\w+\.)?(?:float|int|Decimal|Fraction|tensor)\d*\(|(?i:true|false)$)`)

// standsForNumber reports whether a cell is a number, starts as one, or marks a missing one.
func standsForNumber(cell []byte) bool {
	return isMissingValue(cell) || textin.IsNumber(cell) || bytes.ContainsAny(cell[:1], "0123456789+-.") || disguisedNumber.Match(cell)
}

func areCounts(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(cell []byte) bool {
		n, ok := textin.Integer(cell)
		return !ok || n < 0
	})
}

// isTitle reports whether a row is words, and not a row of numbers with a mistake in it.
func isTitle(cells [][]byte) bool {
	numbers, missing := 0, 0
	for _, cell := range cells {
		if textin.IsNumber(cell) {
			numbers++
		} else if len(cell) > 1 && isMissingValue(cell) {
			missing++
		}
	}
	if textin.IsFormulaError(cells[0]) {
		return false
	}
	if textin.IsNumber(cells[0]) {
		return 2*(numbers+missing) < len(cells) || len(cells) == 2 && numbers+missing == 1
	}
	return !isProgramLine(cells) && !isGraphLine(cells) && (len(cells) < 3 || numbers < len(cells)-1)
}

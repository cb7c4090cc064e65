package format

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/textin"
)

// isCommentedTerm reports whether a comment is "i j weight", or names and a weight straight after its mark.
func isCommentedTerm(text []byte) bool {
	const mostColumns = 16
	text = bytes.TrimRight(text, " \t,;|\"")
	if len(text) == 0 || len(text) > maxSettingComment || !bytes.ContainsAny(text, "0123456789") {
		return false
	}
	for _, delimiter := range []byte{';', ',', '\t', '|', textin.Spaces} {
		cells := textin.SplitPlainly(text, delimiter, mostColumns)
		if len(cells) < 3 || !slices.ContainsFunc(cells[2:], textin.IsNumber) || len(cells) > 3 && (delimiter == textin.Spaces || text[0] == ' ') {
			continue
		}
		named := delimiter != textin.Spaces && len(cells[0]) > 0 && len(cells[1]) > 0 || text[0] != ' ' && !bytes.ContainsAny(text, "=:")
		return areCounts(cells[:2]) || named
	}
	return false
}

// endsAsData reports whether a title ends in a number that could be a weight: not a year, nor as in "Instance 1" or "n = 2".
func endsAsData(title []byte) bool {
	const firstYear, lastYear = 1900, 2100
	words := bytes.FieldsFunc(title, func(c rune) bool { return strings.ContainsRune(" \t,;|=\"[]{}", c) })
	if len(words) < 2 || !textin.IsNumber(words[len(words)-1]) {
		return false
	}
	n, whole := textin.Integer(words[len(words)-1])
	numbered := n >= 0 && len(words) == 2 && (!bytes.ContainsAny(title, ":=,;|\t") || roleOf(strings.TrimSuffix(string(words[0]), ":")) == sizeRole)
	return !whole || !numbered && (n < firstYear || n > lastYear)
}

// checkFirstTerm warns if the first line of a COO file fits as its size: "n n entries" or "n entries offset".
func (r *reader) checkFirstTerm(line int) {
	const fewest = 3 // other terms, below which it may fit by chance
	others := r.terms.length - 1
	if others < fewest {
		return
	}
	n, largest := int32(-1), int32(0)
	for t := range r.terms.all() {
		switch {
		case n >= 0:
			largest = max(largest, t.I, t.J)
		case t.I > 0 && (int(t.J) == others || t.I == t.J && t.W == float64(others)):
			n = t.I
		default:
			return
		}
	}
	if n == largest || n == largest+1 {
		r.warnf(line, "is read as a term, and may be the model's size: if so, remove it")
	}
}

// checkNames warns of a name that is more likely a piece of some other syntax, a missing value or a mistyped number.
func (r *reader) checkNames(labels []any) {
	if len(labels) > maxTypedLabels {
		return
	}
	var names []string
	for _, l := range labels {
		if name, isText := l.(string); isText {
			names = append(names, name)
		}
	}
	amongNumbers := 2*len(names) < len(labels)
	for _, name := range names {
		mistyped := amongNumbers && (len(names) == 1 || strings.Trim(name, "0123456789OoIl") == "") || name == "e" && len(names) < len(labels)
		noName := isMissingValue([]byte(name)) || strings.EqualFold(name, "nan") || roleOf(name) == offsetRole
		if bracketBalance(name) != 0 || mistyped || noName || strings.TrimRight(name, ":=,") != name {
			r.warnOfName(name)
			return
		}
	}
}

// checkTotals warns if a matrix's last label is what a spreadsheet or pandas gives the sums of its rows and columns.
func (r *reader) checkTotals(labels []any) {
	if len(labels) == 0 {
		return
	}
	if name, _ := labels[len(labels)-1].(string); slices.Contains([]string{"total", "totals", "grandtotal", "sum", "all"}, plainName(name)) {
		r.warnOfName(name)
	}
}

func (r *reader) warnOfName(name string) {
	r.warnings = append(r.warnings, fmt.Sprintf("%+.40q is taken for the name of a variable", name))
}

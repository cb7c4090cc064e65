package format

import (
	"bytes"
	"slices"

	"github.com/gpusample/gpusample/internal/fileio/textin"
)

// What the header of an edge list may call its columns.
var (
	weightNames      = []string{"weight", "weights", "bias", "value", "coefficient", "coeff", "coupling"}
	shortWeightNames = []string{"w", "val", "cost", "coef"} // only in the last of three columns
	// otherWeightNames are no sign of an edge list, but head one even where variables are named as its columns.
	otherWeightNames = []string{"q", "j", "qij", "jij", "q_ij", "j_ij", "z", "strength", "interaction", "energy", "score", "count", "distance"}
	// cornerNames stand above a matrix's index.
	cornerNames = []string{"#", "id", "index", "Unnamed: 0"}
	endNames    = [][2]string{
		{"u", "v"}, {"i", "j"}, {"source", "target"}, {"from", "to"}, {"row", "col"}, {"row", "column"},
		{"head", "tail"}, {"node1", "node2"}, {"var1", "var2"}, {"level_0", "level_1"},
	}
)

// columnsNamed returns the positions of the cells that are one of the words.
func columnsNamed(header [][]byte, words ...string) (columns []int) {
	for k, cell := range header {
		if slices.ContainsFunc(words, func(word string) bool { return isWord(cell, word) }) {
			columns = append(columns, k)
		}
	}
	return columns
}

func endColumns(header [][]byte) (u, v int, ok bool) {
	for _, names := range endNames {
		if us, vs := columnsNamed(header, names[0]), columnsNamed(header, names[1]); len(us) == 1 && len(vs) == 1 {
			return us[0], vs[0], true
		}
	}
	return 0, 0, false
}

// edgeHeader finds the columns of an edge list by their names. Among three columns,
// after pandas' index or not, the weights' name is enough.
func edgeHeader(header [][]byte) (list edgeList, ok bool) {
	list = edgeList{header: true, columns: len(header)}
	weights, last := columnsNamed(header, weightNames...), len(header)-1
	if len(header) == 3 && len(header[0]) > 0 || len(header) == 4 && len(header[0]) == 0 {
		if columnsNamed(header[last:], shortWeightNames...) != nil {
			weights = append(weights, last)
		}
		if weights == nil || textin.IsNumber(header[last]) {
			return list, false
		}
		list.weight = weights[len(weights)-1]
		ends := slices.DeleteFunc([]int{last - 2, last - 1, last}, func(k int) bool { return k == list.weight })
		list.u, list.v = ends[0], ends[1]
		return list, true
	}
	list.u, list.v, ok = endColumns(header)
	if !ok || len(weights) != 1 {
		return list, false
	}
	list.weight = weights[0]
	return list, true
}

// namesColumns reports whether three cells are surely a header: one is a known name, or the first two are such as node_a and node_b.
func namesColumns(cells [][]byte) bool {
	const shared = 3 // bytes
	u, v := cells[0], cells[1]
	_, _, known := endColumns(cells)
	return known || countsUp(cells) || columnsNamed(cells[2:], otherWeightNames...) != nil ||
		min(len(u), len(v)) > shared && (bytes.HasPrefix(v, u[:shared]) || bytes.HasSuffix(v, u[len(u)-shared:]))
}

func isEdgeHeader(cells [][]byte) bool {
	_, ok := edgeHeader(cells)
	return ok
}

// isPandasHeader reports whether a row is what pandas puts above edges whose columns
// nobody named: ",,0" for a Series, "level_0,level_1,0" for a stacked matrix, and
// ",0,1,2" for a list of triples.
func isPandasHeader(first [][]byte, rest []row) bool {
	switch {
	case len(first) == 4 && len(first[0]) == 0 && countsUp(first[1:]):
		ofMatrix := func(r row) bool { return len(r.cells) > 2 && textin.AllNumbers(r.cells) && !areCounts(r.cells[1:3]) }
		return len(rest) > 3 && !slices.ContainsFunc(rest, ofMatrix)
	case len(first) == 3 && len(first[0]) == 0 && len(first[1]) == 0:
		return !textin.IsNumber(first[2]) || countsUp(first[2:]) && len(rest) != 2
	case len(first) != 3 && (len(first) != 4 || len(first[0]) > 0):
		return false
	}
	names, weight := first[len(first)-3:len(first)-1], first[len(first)-1:]
	_, _, known := endColumns(names)
	reused := func(r row) bool { return contains(r.cells, names[0]) || contains(r.cells, names[1]) }
	return known && countsUp(weight) && len(rest) > 0 && !slices.ContainsFunc(rest, reused)
}

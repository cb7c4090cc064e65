package format

import (
	"bytes"

	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
)

// columnsOf finds the ends and the weights in a dict of an edge list's columns, as pandas' to_dict and to_json give it.
func columnsOf(v pyliteral.Value) (columns [3]pyliteral.Value, ok bool) {
	if v.Kind() != pyliteral.Dict || v.Len() != len(columns) {
		return columns, false
	}
	header := keysOf(v)
	_, _, namedEnds := endColumns(header)
	if data := columnsNamed(header, "data"); namedEnds && data != nil { // as in SciPy's row, col and data
		header[data[0]] = []byte("weight")
	}
	list, ok := edgeHeader(header)
	for k, position := range []int{list.u, list.v, list.weight} {
		column, name := v.Item(2*position+1), string(header[position])
		columns[k] = column
		ok = ok && (column.IsSequence() || column.Kind() == pyliteral.Dict) && column.Len() > 0 && column.Len() == columns[0].Len() &&
			!isInnerKey(v, name) && (namedEnds || k == 2 || roleOf(name) == noRole)
	}
	return columns, ok && (namedEnds || columnsNamed(header, weightNames...) != nil)
}

func isColumns(v pyliteral.Value) bool {
	_, ok := columnsOf(v)
	return ok
}

// cellsOf returns the items of a list, or the values of a dict with the text of its keys.
func cellsOf(column pyliteral.Value) (cells []pyliteral.Value, index []byte) {
	for key, value := range column.Entries() {
		cells, index = append(cells, value), append(append(index, key.JSON()...), ',')
	}
	if column.Kind() != pyliteral.Dict {
		for _, item := range column.Items() {
			cells = append(cells, item)
		}
	}
	return cells, index
}

func (t *termReader) readColumns(v pyliteral.Value) error {
	columns, _ := columnsOf(v)
	us, uIndex := cellsOf(columns[0])
	vs, vIndex := cellsOf(columns[1])
	weights, index := cellsOf(columns[2])
	if !bytes.Equal(uIndex, index) || !bytes.Equal(vIndex, index) {
		return v.Errorf("the columns of the edge list do not have the same index")
	}
	for k, weight := range weights {
		if err := t.addTerm(us[k], []pyliteral.Value{us[k], vs[k]}, weight); err != nil {
			return err
		}
	}
	return nil
}

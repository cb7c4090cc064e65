package format

import (
	"errors"
	"fmt"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// triple parses the current row as "i j weight".
func (r *reader) triple() (i, j int, w float64, err error) {
	if len(r.table.Cells) != 3 {
		return 0, 0, 0, r.table.Errorf("%s has %s, not the three of \"i j weight\"", r.table.Excerpt(), count(len(r.table.Cells), "field"))
	}
	if i, j, err = r.pair(); err != nil {
		return 0, 0, 0, err
	}
	w, err = r.coefficient(2)
	return i, j, w, err
}

// pair parses the first two cells of the current row.
func (r *reader) pair() (i, j int, err error) { return r.pairAt(0) }

func (r *reader) pairAt(k int) (i, j int, err error) {
	if i, err = r.whole(k); err != nil {
		return 0, 0, err
	}
	j, err = r.whole(k + 1)
	return i, j, err
}

func (r *reader) whole(k int) (int, error) {
	n, ok := textin.Integer(r.table.Cells[k])
	if !ok || n < 0 {
		return 0, r.table.Errorf("%s is not a whole number from 0 to 2⁶³", textin.Excerpt(r.table.Cells[k]))
	}
	return n, nil
}

func (r *reader) readCOO() (err error) {
	t := r.table
	r.counting, r.needsVartype = countOnce, true
	var variables labelTable
	for firstLine := 0; ; {
		var i, j int
		var w float64
		switch {
		case r.nextPlain(0, 2, 1):
			i, j, w = int(r.numbers[0]), int(r.numbers[1]), r.numbers[2]
		case !r.next():
			if r.terms.length == 0 && r.titles > 0 {
				return r.endsEarly("without a line \"i j weight\"")
			}
			r.checkFirstTerm(firstLine)
			return variables.assign(&r.parsedModel)
		case r.terms.length == 0 && !r.letterComments && isProgramLine(t.Cells):
			r.notef("skipped qbsolv's header on line %d", t.Line)
			r.letterComments = true
			continue
		case r.terms.length == 0 && len(t.Cells) == 2 && areCounts(t.Cells):
			return r.readQubist()
		default:
			if i, j, w, err = r.triple(); err != nil {
				return err
			}
		}
		if firstLine == 0 {
			firstLine = t.Line
		}
		if err := variables.addTerm(&r.parsedModel, i, j, w); err != nil {
			return t.Errorf("%w", err)
		}
	}
}

const qubistShape = "under a line of its size, as Qubist writes it"

// readQubist reads COO whose current row is "n m".
func (r *reader) readQubist() (err error) {
	b := block{base: 1, line: r.table.Line, eitherBase: true}
	if b.n, b.entries, err = r.pair(); err != nil {
		return err
	}
	r.shape = qubistShape
	if _, err = r.readBlock(b); err == nil {
		err = r.expectEnd(count(b.entries, "entry"), b.line)
	}
	if err != nil && r.terms.length == 0 {
		return fmt.Errorf(`%w; if line %d is an entry, it has 2 fields, not the three of "i j weight"`, err, b.line)
	}
	return err
}

func (r *reader) readQbsolv() (err error) {
	t := r.table
	r.fixedVartype, r.counting, r.letterComments = models.Binary, countOnce, true
	const header = `"p qubo 0 maxNodes nDiagonal nCouplers"`
	if !r.next() {
		return r.endsEarly("before the line %s", header)
	}
	if !isProgramLine(t.Cells) || len(t.Cells) != 6 {
		return t.Errorf("%s is not the line %s", t.Excerpt(), header)
	}
	var sizes [3]int
	for k := range sizes {
		if sizes[k], err = r.whole(3 + k); err != nil {
			return err
		}
		if err := problem.CheckSize(int64(sizes[0]), int64(sizes[k])); k > 0 && err != nil {
			return t.Errorf("%w", err)
		}
	}
	b := block{n: sizes[0], entries: sizes[1] + sizes[2], line: t.Line}
	if _, err := r.readBlock(b); err != nil {
		if r.terms.length < b.entries && !t.Failed() && len(t.Cells) == 0 {
			err = fmt.Errorf(`%w; to read just the entries that are there, set Options.Format = "coo" and Options.Vartype = "binary"`, err)
		}
		return err
	}
	return r.expectEnd(count(b.entries, "entry"), b.line)
}

// readPairs reads "n m" and its triples, which are a graph or a symmetric matrix.
func (r *reader) readPairs() error {
	b, err := r.sizeLine()
	if err != nil {
		return err
	}
	b.eitherBase = true
	diagonalLine, err := r.readBlock(b)
	if err == nil {
		err = r.expectEnd(count(b.entries, "entry"), b.line)
	}
	if err != nil {
		switch {
		case r.Format != "" || errors.Is(err, memory.ErrTooLarge):
		case b.stray != "":
			err = fmt.Errorf("%w; if line %d is an entry, %s is not a number", err, b.line, b.stray)
		case b.n == 0 && len(r.table.Cells) == 3:
			err = fmt.Errorf("%w; if line %d is an entry, it has no weight", err, b.line)
		case r.terms.length == 0 && len(r.table.Cells) == 2:
			err = fmt.Errorf(`%w; if the file is a 2×2 matrix, set Options.Format = "csv"`, err)
		}
		return err
	}
	switch {
	case r.Format != "" || r.table.Failed():
	case r.extension == ".sparse" || r.extension == ".biqmac" || r.extension == ".qs" || r.qoblib:
		r.spec.Format = "biqmac"
	case r.Vartype == models.Spin && (diagonalLine > 0 || r.spec.FirstLabel == 0):
		r.spec.Format, r.shape, r.counting = "coo", qubistShape, countOnce
		r.notef(`taken for an Ising model (for a max cut, set Options.Format = "rudy")`)
		return nil
	case r.spec.FirstLabel == 0:
		return fmt.Errorf(`line %d: a graph is numbered from 1, and this file from 0: set Options.Vartype = "spin" (Qubist's Ising models), `+
			`Options.Format = "rudy" (max cut), Options.Format = "coo" and Options.Vartype = "binary" (entries count once) `+
			`or Options.Format = "biqmac" (those off the diagonal count twice)`, b.line)
	case diagonalLine > 0:
		return fmt.Errorf("line %d: an entry on the diagonal, so this is not a plain graph, and the file does not say whether to minimise or maximise: "+
			`set Options.Format = "biqmac" (minimise xᵀQx), Options.Format = "biqmac" and Options.Maximize = true (MQLib's QUBO files) `+
			`or Options.Format = "rudy" (max cut); for an Ising model with fields, set Options.Vartype = "spin"`, diagonalLine)
	default:
		r.notef(`taken for a graph as it has no diagonal entry (for a matrix, set Options.Format = "biqmac")`)
	}
	if r.spec.Format == "rudy" {
		r.makeCut()
	} else {
		r.fixedVartype = models.Binary
		r.doubleOffDiagonal()
	}
	return nil
}

const maxInstances = 100_000

func (r *reader) readORLib() error {
	t := r.table
	if !r.next() {
		return r.endsEarly("before the count of instances")
	}
	if len(t.Cells) != 1 || !areCounts(t.Cells) {
		return t.Errorf("%s is not the count of instances that starts an orlib file", t.Excerpt())
	}
	instances, _ := textin.Integer(t.Cells[0])
	wanted, line := max(r.Instance, 1), t.Line
	switch {
	case instances > maxInstances:
		return t.Errorf("%w: %d instances, and the limit is %d", memory.ErrTooLarge, instances, maxInstances)
	case r.Instance == 0 && instances > 1:
		return t.Errorf("the file holds %d instances: set Options.Instance = K, from 1 to %d", instances, instances)
	case wanted > instances:
		return t.Errorf("Options.Instance = %d is out of range: the file holds %s", wanted, count(instances, "instance"))
	}
	// The other instances are parsed too, so that damage anywhere in the file is reported.
	for k := 1; k <= instances; k++ {
		b, err := r.sizeLine()
		if err == nil {
			b.discard = k != wanted
			_, err = r.readBlock(b)
		}
		if err != nil {
			return fmt.Errorf("%w, in instance %d of %d", err, k, instances)
		}
	}
	r.fixedVartype, r.spec.Maximize, r.shape = models.Binary, true, fmt.Sprintf("instance %d of %d", wanted, instances)
	r.doubleOffDiagonal()
	return r.expectEnd(count(instances, "instance"), line)
}

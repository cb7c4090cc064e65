package format

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
)

const (
	numberPattern = `(?:[-+.\d][-+.\w]*|[\w.]+\([^()\n]*\)|nan|inf)`
	callsPattern  = `(?:[A-Za-z_][\w.]*\(\s*(?:<[^\n{]*>,\s*|\w+,\s*)?)*` // such as "defaultdict(<class 'int'>, "
	namePattern   = `(?:[A-Za-z_][\w ,.-]{0,70}[=:]\s*|Out ?\[\d+\]:\s*)?`
)

var (
	// pythonObject matches the start of a dict, or of nested brackets.
	pythonObject = regexp.MustCompile(`^` + namePattern + `(?:\(\s*)?` + callsPattern + `(?:\{|[\[(]\s*` + callsPattern + `[\[({])`)
	// pythonLine matches a line that is a flat list, or one entry of a dict.
	pythonLine = regexp.MustCompile(`^` + namePattern + `(?:` +
		`(?:\(\s*)?` + callsPattern + `\[\s*(?:` + numberPattern + `|'|")|` +
		`\((?:[^()\r\n]|\((?:[^()\r\n]|\([^()\r\n]*\))*\))*\)[ \t]*(?:[:=,]|[-=]>)?[ \t]*` + numberPattern + `[ \t,]*(?:#.*)?(?:[\r\n]|$)|` +
		`\([^()\r\n]+,[^()\r\n]+,[ \t]*` + numberPattern + `\)[ \t,]*(?:[\r\n]|$))`)
	// tableRow matches a line of cells that ends in a number, as no line of Python does outside brackets.
	tableRow = regexp.MustCompile(`^(?:[-+.\d][-+.\w]*[ \t,;|]+|[^:=]*[ \t,;|][^:=]*[ \t,;|])[-+.\d][-+.\w]*$`)
	// attributeRow matches an edge as networkx writes it.
	attributeRow = regexp.MustCompile(`^(?:[^\s{}=:]+|\([^{}]*\))[ \t,;|](?:[^\s{}=:]+|\([^{}]*\))[ \t,;|]\{(?:'.*)?\}$`)

	// streamedJSON matches the members that mark dimod's JSON and bqpjson.
	streamedJSON = regexp.MustCompile(`"(?:variable_ids|variable_domain|variable_labels|linear_biases|quadratic_biases|bqm_schema)"\s*:|"(?:linear|quadratic)_terms"\s*:\s*\[\s*\{\s*"(?:coeff|id)`)
)

// findPython reports whether text starts with Python's objects, after that many lines of comments and titles.
func findPython(text []byte) (linesAbove int, ok bool) {
	const enough = 1024 // bytes, to tell how an object starts
	for titles := 0; len(text) > 0 && titles <= maxTitles; linesAbove++ {
		line, rest := cutLine(text)
		start := bytes.TrimLeft(text, " \t")
		start = start[:min(len(start), enough)]
		switch _, isComment := textin.CutComment(line); {
		case isComment || len(bytes.Trim(line, ",;")) == 0:
		case line[0] == '{' && !tableRow.Match(line):
			return linesAbove, true
		case attributeRow.Match(line):
			return 0, false
		case pythonObject.Match(start) || pythonLine.Match(start):
			return linesAbove, !hasTableRow(text)
		case line[0]|0x20-'a' >= 26 && line[0] != '<' || tableRow.Match(line):
			return 0, false
		default:
			titles++
		}
		text = rest
	}
	return 0, false
}

// cutLine returns the first line, trimmed.
func cutLine(text []byte) (line, rest []byte) {
	end := bytes.IndexAny(text, "\r\n")
	if end < 0 {
		return bytes.TrimSpace(text), nil
	}
	if bytes.HasPrefix(text[end:], []byte("\r\n")) {
		end++
	}
	return bytes.TrimSpace(text[:end]), text[end+1:]
}

// hasTableRow reports whether one of the first lines is a row of a table, whose title or names have brackets.
func hasTableRow(text []byte) bool {
	const enoughLines = 2 * maxTitles
	depth := 0
	for k := 0; k < enoughLines && len(text) > 0; k++ {
		var line []byte
		line, text = cutLine(text)
		if _, isComment := textin.CutComment(line); isComment {
			continue
		}
		before := depth
		depth += bracketBalance(string(line))
		afterObject := bytes.ContainsAny(line, "}") || bytes.Contains(line, []byte("]]")) // as in "Q, offset"
		if before == 0 && depth == 0 && !afterObject && tableRow.Match(line) && (line[0] != '(' || !pythonLine.Match(line)) {
			return true
		}
	}
	return false
}

// bracketBalance returns how many more brackets a text opens than it closes.
func bracketBalance(text string) (open int) {
	for _, c := range text {
		switch c {
		case '(', '[', '{':
			open++
		case ')', ']', '}':
			open--
		}
	}
	return open
}

// parsePython passes over the lines above the objects, and parses the rest. Either function may be nil.
func parsePython(in *textin.Input, options pyliteral.Options, onTitle func(text []byte, line int) error) (pyliteral.Value, error) {
	text := in.Window()
	length := len(text)
	for number := 1; number <= options.LinesBefore; number++ {
		var line []byte
		line, text = cutLine(text)
		read := onTitle
		if comment, ok := textin.CutComment(line); ok {
			line, read = comment, options.OnComment
		}
		if len(line) > 0 && read != nil {
			if err := read(line, number); err != nil {
				return pyliteral.Value{}, err
			}
		}
	}
	_, _ = in.Discard(length - len(text)) // they are in the buffer
	return pyliteral.Parse(in, options)
}

// holdsObjects reports whether decoded text is JSON or Python's objects, and under how many other lines.
func (r *reader) holdsObjects() (linesAbove int, ok bool) {
	if linesAbove, ok = findPython(r.in.Window()); r.Format == "" {
		return linesAbove, ok
	}
	// A format of rows may have names that look like Python.
	return linesAbove, r.Format == "python" || ok && (strings.HasSuffix(r.Format, "json") || bytes.HasPrefix(r.in.Start(), []byte("{")))
}

// readObjects reads JSON, or Python's objects under that many other lines.
func (r *reader) readObjects(linesAbove int) error {
	if start := r.in.Start(); bytes.HasPrefix(start, []byte("{")) && (streamedJSON.Match(start) || r.Format == "bqm-json" || r.Format == "bqpjson") {
		return r.readJSON(r.in)
	}
	size := 0
	document, err := parsePython(r.in, pyliteral.Options{LinesBefore: linesAbove, OnComment: r.readComment}, func(text []byte, line int) (err error) {
		if shape := sparseShape.FindSubmatch(text); shape != nil {
			size, err = r.sizeOfShape(shape[1], shape[2], line)
			return err
		}
		return r.readTitle(text, line)
	})
	if err != nil {
		return err
	}
	if document.Len() == 1 && isSerializedModel(document.Item(0)) {
		err = r.readJSON(bytes.NewReader(document.Item(0).JSON()))
	} else {
		err = r.readAs("python", func() error { return r.readPython(document) })
	}
	if err == nil && size > 0 {
		err = r.padTo(size)
	}
	if err != nil {
		return err
	}
	return r.applySettings(&textin.Numbers{})
}

// sparseShape matches the line that SciPy prints above the entries of a sparse matrix.
var sparseShape = regexp.MustCompile(`^with \d+ stored elements.* and shape \((\d{1,18}), (\d{1,18})\)>$`)

func (r *reader) sizeOfShape(rows, columns []byte, line int) (int, error) {
	if !bytes.Equal(rows, columns) {
		return 0, fmt.Errorf("line %d: the matrix has %s rows and %s columns, but a model must be square", line, rows, columns)
	}
	n, _ := textin.Integer(rows)
	if err := problem.CheckSize(int64(n), 0); err != nil {
		return 0, fmt.Errorf("line %d: %w", line, err)
	}
	return n, nil
}

// padTo gives the model the variables 0 to n − 1, of which its terms have named some.
func (d *parsedModel) padTo(n int) error {
	numbers := make([]int32, d.spec.N)
	for i := range numbers {
		number, ok := d.label(i).(int)
		if !ok || number < 0 || number >= n {
			return fmt.Errorf("the index %s is outside the matrix's shape (%d, %[2]d)", quoteLabel(d.label(i)), n)
		}
		numbers[i] = int32(number)
	}
	d.renumber(func(i int32) int32 { return numbers[i] })
	d.spec.N, d.spec.FirstLabel, d.spec.Labels, d.open = n, 0, nil, false
	return nil
}

// isSerializedModel reports whether a value is dimod's JSON or bqpjson, printed by Python or with a long preamble.
func isSerializedModel(v pyliteral.Value) bool {
	return slices.ContainsFunc([]string{"variable_ids", "variable_domain", "variable_labels", "linear_biases"}, func(name string) bool {
		_, ok := v.Get(name)
		return ok
	})
}

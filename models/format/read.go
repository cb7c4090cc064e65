package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/npy"
	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// Options supply what a file does not state. The zero value reads any file that is not
// ambiguous. An option that contradicts the file, or does not apply to it, is an error.
type Options struct {
	Format   string         // one of Names; empty detects it
	Vartype  models.Vartype // for a file that does not say
	Maximize bool           // the file holds an objective to maximise, so E is its negative
	Instance int            // which model of an orlib file, from 1
	Decimal  rune           // '.' or ',', for text in which 1,234 could be either of two numbers
	Fields   io.Reader      // a second file, with linear terms to add to the objective: by label, or in the variables' order

	// MaxVariables, if positive, refuses a larger model before it is built.
	MaxVariables int
}

// Names returns the names of the formats.
func Names() []string {
	return append(WritableNames(), "python", "mps", "opb", "cnf", "wcnf", "uai", "cqm")
}

// WritableNames returns those of [Names] that [Write] can write.
func WritableNames() []string {
	return []string{"coo", "qbsolv", "rudy", "biqmac", "orlib", "bqm-json", "bqm", "bqpjson", "mtx", "csv", "npy", "lp"}
}

func checkName(format string) error {
	if !slices.Contains(Names(), format) {
		return fmt.Errorf("there is no format %q: the formats are %s", format, strings.Join(Names(), ", "))
	}
	return nil
}

func (o Options) check() error {
	switch {
	case o.Vartype != "" && o.Vartype != models.Binary && o.Vartype != models.Spin:
		return fmt.Errorf("Options.Vartype must be binary or spin, not %q", o.Vartype)
	case o.Instance < 0:
		return fmt.Errorf("Options.Instance counts from 1, and is %d", o.Instance)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return fmt.Errorf("Options.Decimal must be a point or a comma, not %q", o.Decimal)
	case o.Format != "":
		return checkName(o.Format)
	}
	return nil
}

// Read reads a model, and returns with it one line that says how the file was read.
// The order of a file's terms does not change the model.
func Read(r io.Reader, options Options) (model *models.Model, how string, err error) {
	return (&reader{Options: options}).read(r)
}

// ReadFile is [Read] for a named file. A name that ends in .sparse or .qs marks a Biq Mac
// matrix, which can look just like a graph. Errors start with the name.
func ReadFile(name string, options Options) (model *models.Model, how string, err error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, "", err
	}
	defer file.Close()
	model, how, err = (&reader{Options: options, path: name, extension: textin.Extension(name)}).read(file)
	if system := (*fs.PathError)(nil); errors.As(err, &system) {
		return nil, "", system
	} else if err != nil {
		return nil, "", fmt.Errorf("%s: %w", name, err)
	}
	return model, how, nil
}

// reader holds the reading of one file. Each format's method fills in the parsed model.
type reader struct {
	Options
	path, extension string
	in              *textin.Input
	textState
	parsedModel
	program *program // in place of parsedModel's terms, if the file holds more than a quadratic
}

func (r *reader) read(source io.Reader) (*models.Model, string, error) {
	if err := r.parse(source); err != nil {
		if errors.Is(err, textin.ErrDecimalMark) {
			err = fmt.Errorf("%w; set Options.Decimal = '.' or Options.Decimal = ','", err)
		}
		return nil, "", err
	}
	if err := r.checkVariables(); err != nil {
		return nil, "", err
	}
	if r.program != nil {
		return r.finishProgram()
	}
	form, err := r.build()
	if err != nil {
		return nil, "", err
	}
	return (*models.Model)(problem.Wrap(form)), r.describe(form), nil
}

func (r *reader) checkVariables() error {
	n := r.spec.N
	if r.program != nil {
		n = len(r.program.variables)
	}
	return problem.CheckVariables(n, r.MaxVariables)
}

// parse reads the whole file into the parsed model.
func (r *reader) parse(source io.Reader) (err error) {
	if err := r.check(); err != nil {
		return err
	}
	if r.in, err = textin.Open(source); err != nil {
		return err
	}
	switch {
	case r.in.HasPrefix(npy.Magic), r.in.IsNpz():
		err = r.readAs("npy", r.readNpy)
	case r.in.HasPrefix(bqmMagic):
		err = r.readAs("bqm", r.readBQM)
	case r.in.HasPrefix(cqmMagic):
		return r.readProgram("cqm", (*reader).readCQM)
	case r.in.HasPrefix(qmMagic):
		return r.readProgram("cqm", (*reader).readQM)
	default:
		r.in.Decode()
		if format := r.programFormat(); format != "" {
			return r.readProgram(format, programReaders[format])
		}
		if linesAbove, ok := r.holdsObjects(); ok {
			err = r.readObjects(linesAbove)
		} else {
			err = r.readText()
		}
	}
	if err == nil && r.Fields != nil {
		err = r.readFields()
	}
	if err != nil {
		return err
	}
	if r.Decimal != 0 && r.table == nil && r.Fields == nil {
		return fmt.Errorf("Options.Decimal does not apply to a %s file", r.spec.Format)
	}
	return r.resolveOptions()
}

// readAs reads a file as the format, unless the options are for another.
func (r *reader) readAs(format string, read func() error) error {
	if r.Format != "" && r.Format != format {
		return fmt.Errorf("the file is %s, not %s: leave out Options.Format", format, r.Format)
	}
	if r.Instance != 0 && format != "orlib" {
		return fmt.Errorf("Options.Instance applies to orlib files, and this is read as %s", format)
	}
	r.spec.Format = format
	return read()
}

// resolveOptions combines what the format, the file and the options say of the vartype and the sense.
func (r *reader) resolveOptions() error {
	if r.fixedVartype != "" && r.statedVartype != "" && r.statedVartype != r.fixedVartype {
		return fmt.Errorf("line %d: the vartype is given as %s, but read as %s the variables are %s", r.statedVartypeLine, r.statedVartype, r.spec.Format, r.fixedVartype)
	}
	known := max(r.fixedVartype, r.statedVartype)
	vartype := cmp.Or(known, r.Vartype, r.namedVartype, r.usualVartype)
	switch {
	case known != "" && r.Vartype != "" && known != r.Vartype:
		return fmt.Errorf("Options.Vartype = %q contradicts the file: read as %s, its variables are %s", r.Vartype, r.spec.Format, known)
	case vartype == "" && r.needsVartype:
		advice := ""
		if r.terms.length == 3 && r.spec.Format == "coo" {
			advice = `, or Options.Format = "csv" if it is a 3×3 matrix`
		}
		return fmt.Errorf(`this %s file does not say whether its variables are 0/1 or ±1: set Options.Vartype = "binary" or Options.Vartype = "spin"%s`, r.spec.Format, advice)
	}
	r.spec.Spin = vartype == models.Spin
	r.spec.Maximize = r.spec.Maximize || r.Maximize
	r.checkHints()
	return nil
}

// describeFile names the format, and how the file was saved.
func (r *reader) describeFile() string {
	var kind []string
	if r.shape != "" {
		kind = append(kind, r.shape)
	}
	if r.in.Compression != "" {
		kind = append(kind, r.in.Compression)
	}
	if r.in.Encoding != "" {
		kind = append(kind, r.in.Encoding)
	}
	if r.table != nil && r.table.DecimalComma() {
		kind = append(kind, "decimal commas")
	}
	if kind == nil {
		return r.spec.Format
	}
	return r.spec.Format + " (" + strings.Join(kind, ", ") + ")"
}

// describe says how the file was read.
func (r *reader) describe(form *problem.Form) string {
	vartype, sense := models.Binary, "minimised"
	if r.spec.Spin {
		vartype = models.Spin
	}
	switch {
	case r.cut:
		sense = "max cut, E = −cut"
	case form.Maximize:
		sense = "maximised, E = −objective"
	}
	parts := []string{fmt.Sprintf("%s: %s, %s", r.describeFile(), count(form.Stated().N, string(vartype)+" variable"), count(int(form.Stated().Couplings), "coupling")), sense, r.counting}
	if r.spec.Offset != 0 {
		parts = append(parts, fmt.Sprintf("offset %v", r.spec.Offset))
	}
	return strings.Join(append(parts, r.remarks()...), "; ")
}

func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	if stem, ok := strings.CutSuffix(thing, "y"); ok {
		thing = stem + "ie"
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

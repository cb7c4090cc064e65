package format

import (
	"errors"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// part is a value of a Python file, and the name that the file gives it, if any.
type part struct {
	name string
	pyliteral.Value
}

// pythonModel sorts the values of a Python file into the parts of a model.
type pythonModel struct {
	*reader
	parts      map[role]part
	unassigned []part // without a name, or with an unknown one
	polynomial bool   // the class says so
}

// maxParts is far more values than a model is made of. More are the rows of a matrix, or no model.
const maxParts = 1000

func (r *reader) readPython(document pyliteral.Value) error {
	m := pythonModel{reader: r, parts: map[role]part{}}
	var err error
	if document.Len() > 1 && areRows(document) {
		m.parts[quadraticRole] = part{Value: document}
	} else {
		err = m.collectItems(document)
	}
	if err == nil {
		err = m.assignByShape()
	}
	if err != nil {
		return err
	}
	if err := m.readSettings(); err != nil {
		return err
	}
	return m.readTerms()
}

// areRows reports whether a document has a row of a matrix, or a term, on each line.
func areRows(document pyliteral.Value) bool {
	for name, item := range document.Named() {
		isRow := item.IsSequence() && item.Len() > 0 && !item.Item(item.Len()-1).IsContainer()
		if name != "" || !isRow && !isEdgeRecord(item) {
			return false
		}
	}
	return true
}

func (m *pythonModel) collectItems(v pyliteral.Value) error {
	for name, item := range v.Named() {
		if err := m.collect(part{name, item}); err != nil {
			return err
		}
	}
	return nil
}

// collect takes a value as one part, or opens it if it holds several.
func (m *pythonModel) collect(p part) error {
	role := roleOf(p.name)
	if role == quadraticRole || role == noRole && len(m.parts) == 0 {
		if opened, err := m.unpack(p); opened {
			return err
		}
	}
	switch earlier, repeated := m.parts[role]; {
	case len(m.unassigned) == maxParts:
		return p.Errorf("the file is not a model: it holds over %d separate values", maxParts)
	case !p.suits(role):
		m.unassigned = append(m.unassigned, p)
	case !repeated:
		m.parts[role] = p
	case role != labelsRole || !slices.Equal(earlier.JSON(), p.JSON()): // pandas gives an index and columns
		return p.Errorf("%.40q gives the same part of the model as %.40q on line %d, and differs from it", p.name, earlier.name, earlier.Line())
	}
	return nil
}

// suits reports whether a value can be the part that its name suggests.
func (p part) suits(r role) bool {
	switch r {
	case quadraticRole, linearRole:
		return p.IsContainer()
	case labelsRole:
		return p.IsSequence()
	case sizeRole:
		return p.Kind() == pyliteral.Int
	}
	return r != noRole
}

// unpack collects the parts within a model's class, a dict of named parts, or a tuple such as (h, J, offset).
func (m *pythonModel) unpack(p part) (opened bool, err error) {
	switch class := p.Text(); {
	case p.Kind() == pyliteral.Call:
		m.polynomial = class == "BinaryPolynomial"
		if !m.polynomial && !strings.HasSuffix(class, "BinaryQuadraticModel") && !strings.HasSuffix(class, "BQM") {
			return true, p.Errorf("%.40s(…) is not a dict, an array or a BinaryQuadraticModel, and nothing is evaluated", class)
		}
		return true, m.collectItems(p.Value)
	case isColumns(p.Value):
	case isRecord(p.Value):
		for key, value := range p.Entries() {
			name := key.Text()
			if name == "" {
				name = key.Excerpt()
			}
			if err := m.collect(part{name, value}); err != nil {
				return true, err
			}
		}
		return true, nil
	case isBundle(p.Value):
		return true, m.collectItems(p.Value)
	}
	return false, nil
}

// isRecord reports whether a dict names the parts of a model, and not variables that are called h or Q.
func isRecord(v pyliteral.Value) bool {
	for key, value := range v.Entries() {
		switch {
		case key.Kind() != pyliteral.String || roleOf(key.Text()) != quadraticRole || !value.IsContainer():
		case value.Kind() != pyliteral.Dict || !isLinear(value):
			return true
		case value.Len() == 0:
			_, hasFields := v.Get("h")
			_, hasLinear := v.Get("linear")
			return hasFields || hasLinear
		case v.Len() <= len(roleNames) && hasOnlyRoles(v):
			return true
		}
	}
	return false
}

// hasOnlyRoles reports whether each key of a dict names a part, and none is a key of the dicts within.
func hasOnlyRoles(v pyliteral.Value) bool {
	for key := range v.Entries() {
		if roleOf(key.Text()) == noRole || isInnerKey(v, key.Text()) {
			return false
		}
	}
	return true
}

// isInnerKey reports whether a name is a key of a dict within v, as a variable's is in a dict of rows.
func isInnerKey(v pyliteral.Value, name string) bool {
	for _, row := range v.Entries() {
		if _, ok := row.Get(name); ok {
			return true
		}
	}
	return false
}

// isBundle reports whether a sequence holds parts of a model, and not rows or terms.
func isBundle(v pyliteral.Value) bool {
	const most = 4 // h, J, the offset and the vartype
	if !v.IsSequence() || v.Len() > most {
		return false
	}
	for _, item := range v.Items() {
		if item.Kind() == pyliteral.Dict && !isEdgeRecord(item) || isMatrix(item) {
			return true
		}
	}
	return false
}

func isMatrix(v pyliteral.Value) bool {
	return v.Kind() == pyliteral.List && v.Len() > 0 && v.Item(0).IsSequence() && v.Item(v.Len()-1).IsSequence()
}

// isLinear reports whether a container starts as a list of numbers, or as a dict of numbers under plain labels.
func isLinear(v pyliteral.Value) bool {
	for key, value := range v.Entries() {
		if _, isTerm := spelledKey(key); isTerm || key.IsContainer() || value.IsContainer() {
			return false
		}
	}
	return v.Kind() == pyliteral.Dict || v.Len() == 0 || !v.Item(0).IsContainer()
}

// assignByShape finds the parts that have no known name: one container is the couplings, and two are (h, J).
func (m *pythonModel) assignByShape() error {
	couplings, hasCouplings := m.parts[quadraticRole]
	var containers []part
	for _, p := range m.unassigned {
		_, isNumber := p.Number()
		switch role := offsetRole; {
		case p.name == "" && m.isShape(p.Value):
			m.notef("took %s for the matrix's shape", p.Excerpt())
		case p.IsContainer() && p.name == "" && hasCouplings && couplings.name != "":
			return p.Errorf("%s has no name: if it holds the linear terms, write h = before it", p.Excerpt())
		case p.IsContainer() && (!hasCouplings || p.name == ""):
			containers = append(containers, p)
		case p.name != "" && (isNumber || p.IsContainer() && p.Len() > 0):
			m.warnf(p.Line(), "gives %.40q, which is not read", p.name)
		case p.name != "":
			if p.Kind() == pyliteral.String {
				m.readRemark([]byte(p.name+": "+p.Text()), p.Line())
			}
			m.notef("skipped %.40q", p.name)
		default:
			if !isNumber {
				role = vartypeRole
			}
			if _, repeated := m.parts[role]; repeated {
				return p.Errorf("%s is one value too many for a model", p.Excerpt())
			}
			m.parts[role] = p
		}
	}
	if len(containers) == 2 && isLinear(containers[1].Value) && containers[1].Len() > 0 && !isLinear(containers[0].Value) {
		slices.Reverse(containers)
		if fields := containers[0]; fields.name == "" {
			m.warnf(fields.Line(), "has %s after the couplings, which is taken for the fields h of an Ising model", fields.Excerpt())
		}
	}
	for _, role := range []role{quadraticRole, linearRole} {
		if _, taken := m.parts[role]; taken || len(containers) == 0 {
			continue
		}
		last := containers[len(containers)-1]
		if role == linearRole && last.name != "" {
			break // c or b may be anything
		}
		m.parts[role], containers = last, containers[:len(containers)-1]
	}
	if len(containers) > 0 {
		p := containers[len(containers)-1]
		return p.Errorf("%s is one list or dict too many: name the parts Q, or h and J", p.Excerpt())
	}
	return nil
}

// isShape reports whether a value is the (n, n) of one of the file's matrices.
func (m *pythonModel) isShape(v pyliteral.Value) bool {
	if v.Kind() != pyliteral.Tuple || v.Len() != 2 || v.Item(0).Kind() != pyliteral.Int || v.Item(1).Kind() != pyliteral.Int {
		return false
	}
	fits := func(p part) bool {
		return p.Value != pyliteral.Value{} && isMatrix(p.Value) && v.Item(0).Int() == p.Len() && v.Item(1).Int() == p.Len()
	}
	return fits(m.parts[quadraticRole]) || fits(m.unassigned[0])
}

// readSettings reads the parts that are not terms.
func (m *pythonModel) readSettings() (err error) {
	if p, ok := m.parts[sizeRole]; ok {
		if err := problem.CheckSize(int64(p.Int()), 0); err != nil {
			return p.Errorf("%w", err)
		}
	}
	if p, ok := m.parts[offsetRole]; ok {
		if m.spec.Offset, err = coefficientOf(p.Value); err != nil {
			return err
		}
	}
	if p, ok := m.parts[vartypeRole]; ok {
		name, _, _ := strings.Cut(strings.TrimPrefix(p.Text(), "<"), ":") // <Vartype.SPIN: frozenset({1, -1})>
		if name == "" {
			name = p.Excerpt()
		}
		if err := m.stateVartype(name[strings.LastIndexByte(name, '.')+1:], p.Line()); err != nil {
			return p.Errorf("%w", err)
		}
	}
	if p, ok := m.parts[senseRole]; ok {
		sense := strings.ToLower(p.Text())
		m.spec.Maximize = strings.HasPrefix(sense, "max")
		if !m.spec.Maximize && !strings.HasPrefix(sense, "min") {
			return p.Errorf("the sense %s is neither min nor max", p.Excerpt())
		}
	}
	return nil
}

var errNoCouplings = errors.New(`the file is not a model: it has no dict such as {(0, 1): 2}, no matrix, ` +
	`and neither dimod's "type": "BinaryQuadraticModel" nor bqpjson's "variable_domain"`)

// readTerms reads the couplings, then what depends on their variables.
func (m *pythonModel) readTerms() error {
	couplings, ok := m.parts[quadraticRole]
	linear, hasLinear := m.parts[linearRole]
	switch {
	case ok && couplings.name != "" && couplings.Kind() == pyliteral.Dict && couplings.Len() > 0 && isLinear(couplings.Value):
		return couplings.Errorf(`the key %s of %.40q is not a pair of variables, such as (0, 1) or "0,1"`, couplings.Item(0).Excerpt(), couplings.name)
	case !ok || isLinear(couplings.Value) && (couplings.Len() > 0 || !hasLinear):
		return errNoCouplings
	}
	terms := termReader{parsedModel: &m.parsedModel, polynomial: m.polynomial}
	if err := terms.read(couplings.Value); err != nil {
		return err
	}
	if p, ok := m.parts[labelsRole]; ok {
		if err := m.readLabels(p); err != nil {
			return err
		}
	}
	if hasLinear {
		fields, err := linearTermsOf(linear.Value)
		if err != nil {
			return err
		}
		if err := m.addLinear(fields); err != nil {
			return linear.Errorf("%w", err)
		}
	}
	if p, ok := m.parts[sizeRole]; ok && p.Int() != m.spec.N {
		m.warnf(p.Line(), "gives %.40q as %d, and the terms have %s", p.name, p.Int(), count(m.spec.N, "variable"))
	}
	if p, ok := m.parts[scaleRole]; ok {
		scale, err := coefficientOf(p.Value)
		if err != nil {
			return err
		}
		m.applyScale(scale)
	}
	if m.products != nil {
		m.notef("%s of higher order", count(len(m.products), "term"))
	}
	m.assumeVartype(couplings.name, hasLinear)
	if hasLinear && couplings.name == "" && m.usualVartype == models.Spin {
		m.shape += " as (h, J)"
	}
	return nil
}

// readLabels names the rows of a matrix. Where the terms name their variables, it adds those that have none.
func (m *pythonModel) readLabels(p part) error {
	labels, err := labelsOf(p.Value)
	if err != nil {
		return err
	}
	switch {
	case !m.open:
		err = m.setLabels(labels)
	case m.spec.Labels == nil && m.spec.N > 0 && slices.ContainsFunc(labels, isText):
		m.warnf(p.Line(), "gives %.40q, which is not read, as the terms number their variables", p.name)
	default:
		err = m.addLinear(linearTerms{labels: labels, values: make([]float64, len(labels))})
	}
	if err != nil {
		return p.Errorf("%w", err)
	}
	return nil
}

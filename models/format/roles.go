package format

import (
	"strings"

	"github.com/gpusample/gpusample/models"
)

// role is the part of a model that a named value holds.
type role int

const (
	noRole role = iota
	quadraticRole
	linearRole
	labelsRole
	offsetRole
	scaleRole
	vartypeRole
	senseRole
	sizeRole
)

// roleNames lists the names that people give each part, in lower case and with nothing between words.
var roleNames = map[role]string{
	quadraticRole: "q j qubo ising qmatrix jmatrix qubomatrix matrix qdict qubodict qubodictionary quadratic quadraticbiases quadraticterms quadraticcoefficients " +
		"couplings coupling couplers interactions edges links terms polynomial poly hubo bqm model problem data",
	linearRole:  "h linear linearbiases linearterms linearcoefficients fields field biases bias hvector",
	labelsRole:  "labels variables variablenames names columns index",
	offsetRole:  "offset constant const energyoffset objectiveoffset constantterm",
	scaleRole:   "scale",
	vartypeRole: "vartype variabletype domain",
	senseRole:   "sense",
	sizeRole:    "n size numvariables numvars nvariables nvars dimension",
}

var roles = func() map[string]role {
	roles := map[string]role{}
	for r, names := range roleNames {
		for name := range strings.FieldsSeq(names) {
			roles[name] = r
		}
	}
	return roles
}()

var wordJoiner = strings.NewReplacer("_", "", " ", "", "-", "")

func plainName(name string) string { return wordJoiner.Replace(strings.ToLower(name)) }

func roleOf(name string) role { return roles[plainName(name)] }

// vartypeOfCouplings returns the vartype that the name of the quadratic part implies, if any.
func vartypeOfCouplings(name string) models.Vartype {
	switch name = plainName(name); {
	case name == "j" || name == "jmatrix" || strings.Contains(name, "ising"):
		return models.Spin
	case name == "q" || name == "qmatrix" || name == "qdict" || strings.Contains(name, "qubo"):
		return models.Binary
	}
	return ""
}

// assumeVartype sets the vartype that holds unless the file or the options give one. Terms alone are
// a QUBO, as a CSV file is. With linear terms apart, only their name can tell.
func (d *parsedModel) assumeVartype(couplingsName string, hasLinear bool) {
	d.usualVartype = vartypeOfCouplings(couplingsName)
	switch {
	case d.usualVartype != "":
	case !hasLinear:
		d.usualVartype = models.Binary
	case couplingsName == "":
		d.usualVartype = models.Spin // (h, J), as dimod's to_ising and sample_ising have it
	default:
		d.needsVartype = true
	}
}

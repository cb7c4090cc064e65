package format

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// programReaders has the text formats that hold more than a quadratic.
var programReaders = map[string]func(*reader) error{
	"lp": (*reader).readLP, "mps": (*reader).readMPS, "opb": (*reader).readOPB,
	"cnf": (*reader).readDIMACS, "wcnf": (*reader).readDIMACS, "uai": (*reader).readUAI,
}

// programFormat returns which of programReaders a decoded text is for, if any. The options
// decide only where the content does not.
func (r *reader) programFormat() string {
	_, asked := programReaders[r.Format]
	if r.Format != "" && !asked {
		return ""
	}
	return cmp.Or(r.detectProgram(), r.Format)
}

// readProgram reads a file into r.program.
func (r *reader) readProgram(format string, read func(*reader) error) error {
	if r.Decimal != 0 {
		return fmt.Errorf("Options.Decimal does not apply to %s files", format)
	}
	if r.Fields != nil {
		return fmt.Errorf("Options.Fields does not apply to %s files: add the linear terms to the file itself", format)
	}
	r.program = &program{}
	if err := r.readAs(format, func() error { return read(r) }); err != nil {
		return err
	}
	switch {
	case r.Maximize && r.program.sense == noSense:
		return fmt.Errorf("Options.Maximize does not apply to %s files", format)
	case r.Maximize && r.program.sense == minimized:
		return errors.New("Options.Maximize contradicts the file, which says to minimise")
	}
	return nil
}

// finishProgram builds the model, and says how it was read.
func (r *reader) finishProgram() (*models.Model, string, error) {
	model, err := r.buildProgram()
	if err != nil {
		return nil, "", err
	}
	if r.Vartype != "" && r.Vartype != model.Vartype() {
		return nil, "", fmt.Errorf("Options.Vartype = %q contradicts the file: read as %s, its variables are %s", r.Vartype, r.spec.Format, model.Vartype())
	}
	r.checkProgramHints(model)
	parts := []string{r.describeFile() + ": " + describeSize(model)}
	switch {
	case model.Maximizes():
		parts = append(parts, "maximised, E = −objective")
	case r.program.sense != noSense:
		parts = append(parts, "minimised")
	}
	if r.counting != "" {
		parts = append(parts, r.counting)
	}
	if model.Offset() != 0 {
		parts = append(parts, fmt.Sprintf("offset %v", model.Objective(model.Offset())))
	}
	return model, strings.Join(append(parts, r.remarks()...), "; "), nil
}

// describeSize counts a model's variables, and whatever else it has.
func describeSize(model *models.Model) string {
	s := problem.Unwrap(model).Restate()
	parts := []string{describeVariables(model)}
	hard := 0
	for k := range s.Constraints {
		if s.Constraints[k].Penalty == problem.Hard {
			hard++
		}
	}
	for _, part := range []struct {
		n     int
		thing string
	}{
		{int(model.Couplings()), "coupling"}, {len(s.Products.Weights), "product"}, {len(s.Tables), "table"},
		{hard, "constraint"}, {len(s.Constraints) - hard, "weighted constraint"}, {len(s.Clamps), "fixed variable"},
	} {
		if part.n > 0 {
			parts = append(parts, count(part.n, part.thing))
		}
	}
	return strings.Join(parts, ", ")
}

func describeVariables(model *models.Model) string {
	if model.Vartype() != models.Mixed {
		return count(model.Variables(), string(model.Vartype())+" variable")
	}
	counts := map[models.Vartype]int{}
	for i := range model.Variables() {
		counts[model.Domain(i).Vartype]++
	}
	var parts []string
	for _, vartype := range []models.Vartype{models.Binary, models.Spin, models.Integer, models.Categorical} {
		if counts[vartype] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[vartype], vartype))
		}
	}
	return fmt.Sprintf("%d variables (%s)", model.Variables(), strings.Join(parts, ", "))
}

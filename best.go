package gpusample

import (
	"github.com/gpusample/gpusample/internal/output/schema"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// Best is the lowest state seen, scored with the model's original coefficients.
type Best struct {
	Energy    float64 `json:"energy"`
	Objective float64 `json:"objective"` // −Energy for a model that is maximised
	// Values is the state in the model's own values. State is the same in 8 bits, or nil if a value does not fit.
	State  []int8 `json:"state"`
	Values []int  `json:"-"`
	// Feasible is false only with [ErrNoFeasibleState], or after an interruption. Violated then
	// names the constraints that are broken. It is nil for a model with no constraints.
	Feasible bool     `json:"feasible"`
	Violated []string `json:"violated"`
}

// MarshalJSON writes the values as "state". It leaves out "feasible" and "violated" for a model with no constraints.
func (b Best) MarshalJSON() ([]byte, error) { return schema.Best(b).MarshalJSON() }

func newBest(model *models.Model, best problem.Best) Best { return Best(schema.NewBest(model, best)) }

func (b Best) noFeasible(proved bool) error { return schema.Best(b).NoFeasible(proved) }

// leastViolating presents the outcome of a search for a feasible state, or else the lowest values that the bits can hold.
func leastViolating(model *models.Model, state []uint64) Best {
	if form := problem.Unwrap(model); state == nil {
		lowest := make([]int, model.Variables())
		for i := range lowest {
			lowest[i] = form.Domain(i).Low
		}
		state, _ = form.Encode(lowest) // every value is in its domain
	}
	return newBest(model, problem.Best{State: state})
}

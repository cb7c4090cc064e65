package gpusample

import (
	"math"
	"slices"
	"time"

	"github.com/gpusample/gpusample/diag"
	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/sampler"
	"github.com/gpusample/gpusample/internal/store"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// Stop is why a run ended.
type Stop string

// The reasons to stop.
const (
	StopBudget      Stop = "budget"
	StopTime        Stop = "time"
	StopConverged   Stop = "converged"
	StopTarget      Stop = "target"
	StopInterrupted Stop = "interrupted"
)

// Result is what [Sample] found. An undefined figure is NaN. It marshals to the
// JSON of the gpusample command.
type Result struct {
	Model *models.Model

	// Converged is the verdict. Warnings say why not, and what else is worth knowing.
	Converged bool
	Warnings  []string
	Stop      Stop

	// Energy and Magnetization, the sum of the binary and spin variables as ±1, summarise the draws.
	// Where those hardly vary, the mean and its error come from every step instead.
	Energy, Magnetization diag.Summary
	// WeightedEnergy is the mean over every step: each state weighted by its holding time.
	WeightedEnergy Estimate
	// Marginals are P(variable = 1), over every step, in the order of the labels.
	Marginals []Estimate
	// Distributions has one for each variable, if any takes over two values or the model
	// is from a UAI file. Otherwise it is nil.
	Distributions []Distribution
	// Correlations is nil unless Options.Correlations was set.
	Correlations *Correlations
	// LogZ is nil unless the ladder reached β = 0, or the model was eliminated.
	LogZ  *Estimate
	Best  Best
	Draws Draws

	Beta   float64
	Seed   uint64
	Chains int
	Method Method // as run at Beta: never Auto
	Rule   mh.Rule
	// Moves lists those beyond single flips that were made at Beta. The move "elimination"
	// means that the estimates are exact, with an MCSE of 0 unless a warning speaks of rounding.
	Moves []MoveSummary
	// Sweeps and Warmup are those that each chain ran at Beta.
	Sweeps, Warmup int64
	// Ladder ascends to Beta. Without tempering it has that one rung.
	Ladder     []Rung
	RoundTrips int64

	Backend, Device string
	Work            Work
	Timing          Timing
}

// Estimate is a value and its Monte Carlo standard error.
type Estimate struct{ Value, MCSE float64 }

// Distribution is the probability of each value of a variable, with its Monte Carlo standard error.
// Values ascend. For an integer of over 4,096 values they are only those that were seen.
type Distribution struct {
	Values  []int
	P, MCSE []float64
}

// Correlations is the mean of xᵢ·xⱼ, in the model's own values, for each pair i < j
// that shares a coupling, a product of the objective or a table. Pairs ascend.
type Correlations struct {
	Pairs      [][2]int
	Mean, MCSE []float64
}

// Rung is one temperature of the ladder.
type Rung struct {
	Beta       float64
	Method     Method
	Acceptance float64 // the share of steps that flip
	SwapRate   float64 // with the next rung
	// Penalty is what breaking a hard constraint by one typical flip adds to βE on this rung.
	// On the last it is so large that every state is feasible. It is 0 where none can be broken.
	Penalty float64
}

// MoveSummary is what one kind of move did.
type MoveSummary struct {
	Name       string
	Share      float64 // of the modelled cost; single flips have the rest
	Acceptance float64 // the share of tries that changed the state
}

// Work counts what all replicas did after warm-up.
type Work struct {
	Steps int64 `json:"steps"` // of the original chain
	Flips int64 `json:"flips"`
}

// Timing is the only part of a result that differs between equal runs.
type Timing struct{ Load, Warmup, Sampling time.Duration }

// Draws are states at even spacings of original time, so they need no weights.
type Draws struct {
	form   *problem.Form
	traces []estimate.Trace
}

// Len returns the number of draws of each chain.
func (d Draws) Len() int {
	if len(d.traces) == 0 {
		return 0
	}
	return d.traces[0].Count
}

// Values returns a draw in the model's own values. Like a slice, it panics on an
// index out of range: chain is below Result.Chains, and draw below Len.
func (d Draws) Values(chain, draw int) []int { return d.form.Values(d.traces[chain].State(draw)) }

// State is [Draws.Values] in 8 bits. It returns nil if a value does not fit.
func (d Draws) State(chain, draw int) []int8 {
	if d.form.Encoding == nil {
		return d.form.Unpack(d.traces[chain].State(draw))
	}
	state, _ := problem.Narrow(d.Values(chain, draw))
	return state
}

// Energies returns the energy of every draw, by chain.
func (d Draws) Energies() [][]float64 {
	return estimate.Series(d.traces, func(t estimate.Trace, k int) float64 { return d.form.WithOffset(t.State(k), t.Energy(k)) })
}

// Magnetizations returns the sum of the binary and spin variables as ±1 for every draw, by chain.
func (d Draws) Magnetizations() [][]float64 {
	return estimate.Series(d.traces, func(t estimate.Trace, k int) float64 { return d.form.Magnetization(t.State(k)) })
}

// storedResult presents a checkpoint. What its runs do not share is taken from the
// first, and a run that is not finished counts as interrupted.
func storedResult(model *models.Model, c *store.Checkpoint, threads int) *Result {
	form, first, sum := problem.Unwrap(model), c.States[0], c.Summary
	if sum == nil {
		sum = sampler.Summarize(form, threads, c.States...)
	}
	r := &Result{
		Model: model, Converged: sum.Converged, Warnings: sum.Warnings, Stop: Stop(first.Stop),
		Energy: sum.Energy, Magnetization: sum.Magnetization, WeightedEnergy: Estimate(sum.WeightedEnergy),
		LogZ: (*Estimate)(sum.LogZ), Best: newBest(model, sum.Best), Draws: Draws{form, sum.Traces},
		Beta: first.Spec.Beta, Seed: first.Spec.Seed, Chains: len(sum.Traces), Rule: first.Spec.Rule,
		Sweeps: sum.Sweeps, Warmup: first.WarmupSweeps, RoundTrips: sum.RoundTrips,
		Work: Work{sum.Steps, sum.Flips}, Backend: c.Backend, Device: c.Device, Timing: Timing{Load: c.LoadTime},
	}
	if !first.Sampling {
		r.Sweeps, r.Warmup = 0, r.Warmup+r.Sweeps
	}
	correlations := slices.ContainsFunc(c.States, func(s *sampler.State) bool { return s.Spec.Correlations })
	r.setVariables(sum.Variables(form, threads, sampler.Recorded(c.States...), correlations))
	for _, update := range sum.Updates {
		r.Moves = append(r.Moves, MoveSummary(update))
	}
	for _, rung := range sum.Rungs {
		r.Method = Method(rung.Method)
		beta, penalty := first.Spec.Path.At(rung.Beta)
		r.Ladder = append(r.Ladder, Rung{beta, r.Method, rung.Acceptance, rung.SwapRate, penalty})
	}
	for _, state := range c.States {
		if !state.Finished() {
			r.Stop = StopInterrupted
		}
		r.Timing.Warmup, r.Timing.Sampling = r.Timing.Warmup+state.WarmupTime, r.Timing.Sampling+state.SamplingTime
	}
	return r
}

// unsampledResult is that of a run that found no feasible state to start from.
func unsampledResult(model *models.Model, spec *sampler.Spec, info rf.Info, best Best) *Result {
	nan := math.NaN()
	unknown := diag.Summary{Mean: nan, SD: nan, MCSE: nan, ESSBulk: nan, ESSTail: nan, RHat: nan}
	r := &Result{
		Model: model, Stop: StopBudget, Energy: unknown, Magnetization: unknown, WeightedEnergy: Estimate{nan, nan}, Best: best,
		Beta: spec.Beta, Seed: spec.Seed, Method: Metropolis, Rule: spec.Rule, Backend: info.Name, Device: info.Device,
	}
	r.setVariables(estimate.UnknownVariables(problem.Unwrap(model)))
	return r
}

func (r *Result) setVariables(v estimate.Variables) {
	r.Marginals, r.Correlations = make([]Estimate, len(v.Marginals)), (*Correlations)(v.Correlations)
	for i, marginal := range v.Marginals {
		r.Marginals[i] = Estimate(marginal)
	}
	for _, d := range v.Distributions {
		r.Distributions = append(r.Distributions, Distribution(d))
	}
}

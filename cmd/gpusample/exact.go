package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gpusample/gpusample"
	"github.com/gpusample/gpusample/diag"
	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/exact"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/output/describe"
	"github.com/gpusample/gpusample/internal/output/digits"
	"github.com/gpusample/gpusample/internal/output/schema"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

func init() { commands = append(commands, exactCommand) }

type exactFlags struct {
	model        modelFlags
	output       outputFlags
	beta         float64
	threads      int
	correlations bool
}

func exactCommand() *cobra.Command {
	f := exactFlags{model: modelFlags{maxVariables: exact.MaxVariables}}
	cmd := &cobra.Command{
		Use:   "exact MODEL",
		Short: "Give exact answers for a small model, or one of small treewidth",
		Long: `Give the exact log Z, marginals, moments and a ground state. It enumerates up to 30 variables,
or uses variable elimination on a model of any size whose width fits in memory.
With constraints it sums over the feasible states.` + modelHelp,
		Example: `  gpusample exact ising:4x4 --beta 0.5
  gpusample exact ea:100x12,open --beta 2
  gpusample exact qubo:16,sd=10,seed=1 --json`,
		Args: oneModel,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Float64Var(&f.beta, "beta", 1, "inverse temperature `B`")
	correlationsFlag(cmd, &f.correlations)
	countFlag(cmd, &f.threads, "threads", "threads of the CPU (default one for each core)")
	f.output.register(cmd)
	f.model.register(cmd)
	return cmd
}

func (f *exactFlags) run(cmd *cobra.Command, arg string) error {
	out := f.output.console(cmd)
	model, _, err := f.model.announce(cmd, out, arg)
	if err != nil {
		return err
	}
	form := problem.Unwrap(model)
	if err := memory.Check("the result", estimate.ResultBytes(form, 0, f.correlations)); err != nil {
		return err
	}
	solution, method, err := f.solve(cmd.Context(), out, form)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, gpusample.ErrNoFeasibleState):
		return f.infeasible(cmd.Context(), out, model)
	case err != nil:
		return badInput(err)
	}
	if lost := form.CoefficientRounding(solution.Ground); f.beta*lost > problem.Tolerance {
		defer fmt.Fprintf(out.stderr, "Warning: %s\n", estimate.RoundingWarning(f.beta, lost))
	}
	best := gpusample.Best(schema.NewBest(model, problem.Best{State: solution.Ground, Energy: solution.GroundEnergy}))
	variables := estimate.ExactVariables(form, estimate.NewExact(solution))
	return out.result(exactJSON(model, f.beta, solution, variables, best), func(w io.Writer) {
		states := fmt.Sprintf("2^%d states", model.Variables())
		if form.Encoding != nil {
			states = "feasible states"
		}
		fmt.Fprintf(w, "Exact, over all %s%s. β = %v.\n\n", states, method, f.beta)
		table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
		writeCounts(table, model)
		fmt.Fprintf(table, "energy\tmean %s, sd %.10g\n", digits.Precisely(solution.EnergyMean), solution.EnergySD)
		if describe.HasMagnetization(model) {
			fmt.Fprintf(table, "magnetisation\tmean %.10g, sd %.10g\n", solution.MagnetizationMean, solution.MagnetizationSD)
		}
		fmt.Fprintf(table, "log Z\t%s\n", digits.Precisely(solution.LogZ))
		writeBest(table, model, best)
		writeState(table, best.Values)
		table.Flush()
		writeVariables(w, model, variables.Marginals, variables.Distributions, variables.Correlations, func(value, _ float64) string { return digits.Figure("%.8g", value) })
	})
}

// slowEntries is the size of an elimination that takes seconds, and so is announced.
const slowEntries = 1 << 26

// solve also returns a clause that names the method, unless that is enumeration.
func (f *exactFlags) solve(ctx context.Context, out *console, form *problem.Form) (solution *exact.Solution, method string, err error) {
	announce := func(width int, entries, bytes int64) {
		if entries >= slowEntries {
			out.notice(fmt.Sprintf("Eliminating at width %d: %.3g table entries, in %.1f GB of memory", width, float64(entries), float64(bytes)/1e9))
		}
	}
	solver, err := exact.NewSolver(ctx, form, exact.Options{Correlations: f.correlations, Announce: announce})
	if err != nil {
		return nil, "", err
	}
	if solver.Eliminates() {
		method = fmt.Sprintf(", by variable elimination at width %d", solver.Width())
	}
	solution, err = solver.Solve(ctx, f.beta, cmp.Or(min(f.threads, runtime.NumCPU()), runtime.GOMAXPROCS(0)))
	return solution, method, err
}

// infeasible prints the least violating state of a short search, as that tells which constraints conflict.
func (f *exactFlags) infeasible(ctx context.Context, out *console, model *models.Model) error {
	const mostSweeps, mostSteps = 256, 1 << 18
	options := gpusample.OptimizeOptions{Seed: new(uint64(0)), Sweeps: int64(min(mostSweeps, 1+mostSteps/max(model.Variables(), 1)))}
	options.Backend, options.Threads = "cpu", f.threads
	found, err := gpusample.Optimize(ctx, model, options)
	if !errors.Is(err, gpusample.ErrNoFeasibleState) {
		return cmp.Or[error](err, &problem.NoFeasibleError{Proved: true})
	}
	nan := math.NaN()
	unknown := &exact.Solution{LogZ: math.Inf(-1), EnergyMean: nan, EnergySD: nan, MagnetizationMean: nan, MagnetizationSD: nan}
	variables := estimate.UnknownVariables(problem.Unwrap(model))
	return cmp.Or(out.result(exactJSON(model, f.beta, unknown, variables, found.Best), func(w io.Writer) {
		fmt.Fprint(w, "Exact: no state is feasible.\n\n")
		table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
		writeCounts(table, model)
		writeBest(table, model, found.Best)
		writeState(table, found.Best.Values)
		table.Flush()
	}), schema.Best(found.Best).NoFeasible(true))
}

func exactJSON(model *models.Model, beta float64, solution *exact.Solution, variables estimate.Variables, best gpusample.Best) any {
	moments := func(mean, sd float64) schema.Summary {
		return schema.NewSummary(diag.Summary{Mean: mean, SD: sd, ESSBulk: math.NaN(), ESSTail: math.NaN(), RHat: math.NaN()})
	}
	return struct {
		schema.Header
		Beta          float64        `json:"beta"`
		Energy        schema.Summary `json:"energy"`
		Magnetization schema.Summary `json:"magnetization"`
		schema.Variables
		LogZ schema.Estimate `json:"log_z"`
		Best gpusample.Best  `json:"best"`
	}{
		schema.NewHeader(model), beta, moments(solution.EnergyMean, solution.EnergySD), moments(solution.MagnetizationMean, solution.MagnetizationSD),
		schema.NewVariables(variables), schema.Estimate{Value: schema.Number(solution.LogZ)}, best,
	}
}

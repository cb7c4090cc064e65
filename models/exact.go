package models

import (
	"context"
	"runtime"

	"github.com/gpusample/gpusample/internal/exact"
	"github.com/gpusample/gpusample/internal/problem"
)

// MaxExactVariables is the size of the largest quadratic model that [Enumerate] takes.
const MaxExactVariables = 30

// ErrNoFeasibleState matches the error of a model in which no state keeps the hard constraints.
var ErrNoFeasibleState = problem.ErrNoFeasible

// Exact describes the distribution π(v) ∝ exp(−β·E(v)), summed over every feasible state.
type Exact struct {
	LogZ                 float64 // log Σ exp(−β·E)
	EnergyMean, EnergySD float64
	// The magnetization is the sum of the binary and spin variables as ±1.
	MagnetizationMean, MagnetizationSD float64
	Marginals                          []float64 // P(vᵢ = 1)
	Best                               []int8    // a state of lowest energy, in the model's own values
	BestEnergy                         float64

	// BestValues is the same state as Best, which is nil if a value does not fit in 8 bits.
	BestValues []int
	// Distributions has the probability of each value of each variable, from the lowest. It is nil for
	// a plain quadratic model, and for a variable of over 4,096 values.
	Distributions [][]float64
	// Correlations has the mean of vᵢ·vⱼ for each of Pairs: those i < j that share a term of the objective.
	// Only [SolveCorrelations] sets them.
	Pairs        [][2]int
	Correlations []float64
}

// Enumerate sums over every state of a model at a finite β ≥ 0. It uses all cores,
// and the result does not depend on their number. A model that is not a plain quadratic goes to [Solve].
//
// Energies are added without rounding, once each coefficient has been rounded to
// 10⁻²⁷ of the sum of their sizes. So states that tie share their weight at any β,
// and a small term counts beside a huge penalty.
func Enumerate(ctx context.Context, m *Model, beta float64) (*Exact, error) {
	solution, err := exact.Enumerate(ctx, m.form(), beta, runtime.GOMAXPROCS(0))
	if err != nil {
		return nil, err
	}
	return newExact(m, solution), nil
}

// Solve is like [Enumerate], and also takes a model of any size whose treewidth is small:
// a tree, a strip, or a square lattice of about 25 × 25. It sums by variable elimination
// where that is cheaper. If the tables do not fit in memory, the error gives the width.
//
// With constraints it sums over the feasible states, and takes a long linear constraint if its
// partial sums are few, as those of a knapsack are.
func Solve(ctx context.Context, m *Model, beta float64) (*Exact, error) {
	return solve(ctx, m, beta, false)
}

// SolveCorrelations is like [Solve], and also gives Pairs and Correlations.
func SolveCorrelations(ctx context.Context, m *Model, beta float64) (*Exact, error) {
	return solve(ctx, m, beta, true)
}

func solve(ctx context.Context, m *Model, beta float64, correlations bool) (*Exact, error) {
	solver, err := exact.NewSolver(ctx, m.form(), exact.Options{Correlations: correlations})
	if err != nil {
		return nil, err
	}
	solution, err := solver.Solve(ctx, beta, runtime.GOMAXPROCS(0))
	if err != nil {
		return nil, err
	}
	return newExact(m, solution), nil
}

func newExact(m *Model, s *exact.Solution) *Exact {
	form := m.form()
	e := &Exact{
		LogZ: s.LogZ, EnergyMean: s.EnergyMean, EnergySD: s.EnergySD,
		MagnetizationMean: s.MagnetizationMean, MagnetizationSD: s.MagnetizationSD,
		Marginals: s.Marginals, BestValues: form.Values(s.Ground), BestEnergy: s.GroundEnergy, Correlations: s.Correlations,
	}
	e.Best, _ = problem.Narrow(e.BestValues)
	if form.Encoding != nil {
		e.Marginals, e.Distributions = make([]float64, m.Variables()), make([][]float64, m.Variables())
		for i := range e.Marginals {
			e.Marginals[i], e.Distributions[i] = s.Law(form, i)
		}
	}
	if s.Correlations != nil {
		for _, pair := range form.Pairs() {
			e.Pairs = append(e.Pairs, [2]int{int(pair[0]), int(pair[1])})
		}
	}
	return e
}

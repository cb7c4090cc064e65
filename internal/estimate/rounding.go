package estimate

import (
	"fmt"
	"math"

	"github.com/gpusample/gpusample/internal/problem"
)

const (
	roundoff = 0x1p-53
	// negligibleRounding is an error of βE far below what any run resolves.
	negligibleRounding = 0x1p-20
)

// allowForRounding widens the error bars by what float64 may have lost, which no scatter shows,
// and warns if that is much. It needs Best.
func (s *Summary) allowForRounding(form *problem.Form, beta float64, chains []*Chain, exact bool) {
	given := form.CoefficientRounding(s.Best.State)
	lost := given + form.EnergyRounding(s.Best.Energy-form.Offset)
	warn, warning := beta*lost > problem.Tolerance, RoundingWarning(beta, lost)
	if exact { // only the draws rest on running energies
		lost = given
	}
	if beta*lost > negligibleRounding {
		s.widen(form.N, beta, lost)
		warning += " The error bars allow for it."
	}
	if warn {
		s.Warnings = append(s.Warnings, warning)
	}
	if !exact {
		s.allowForSums(beta, chains, !warn)
	}
}

// allowForSums widens the error bars by what summing the energies may have lost.
func (s *Summary) allowForSums(beta float64, chains []*Chain, mayWarn bool) {
	summed := sumRounding(beta, chains)
	if mayWarn && beta*summed > problem.Tolerance {
		s.Warnings = append(s.Warnings, fmt.Sprintf("The sum of the energies of every step may have lost %.2g of each to rounding. "+
			"Its error bar allows for that. A new run of a plain quadratic model on the CPU, with warm-up, loses none.", summed))
	}
	// Where the draws hardly vary, the energy is a copy of this estimate. With a draw each sweep, only the means are equal.
	copied := s.WeightedEnergy == Estimate{s.Energy.Mean, s.Energy.MCSE}
	s.WeightedEnergy.MCSE = math.Hypot(s.WeightedEnergy.MCSE, summed)
	if copied {
		s.Energy.MCSE = s.WeightedEnergy.MCSE
	}
	// A huge figure has few digits after the point.
	s.Energy.MCSE = atLeastLastDigit(s.Energy.MCSE, s.Energy.Mean)
	s.WeightedEnergy.MCSE = atLeastLastDigit(s.WeightedEnergy.MCSE, s.WeightedEnergy.Value)
	if s.LogZ != nil && beta > 0 {
		// Each rung's term rounds in proportion to the distance of its energies from the origin.
		lost := beta * farFromOrigin(beta, chains) * roundoff * float64(len(s.Rungs))
		s.LogZ.MCSE = atLeastLastDigit(math.Hypot(s.LogZ.MCSE, lost), s.LogZ.Value)
	}
}

// RoundingWarning describes an error of the energy that matters at a β.
func RoundingWarning(beta, energyError float64) string {
	return fmt.Sprintf("Rounding may change an energy by %.2g, and βE by %.2g, even in float64. States whose energies nearly tie "+
		"may have the wrong weights. Lower β, or the largest coefficients.", energyError, beta*energyError)
}

// widen allows for every state's energy being wrong by some amount.
func (s *Summary) widen(variables int, beta, energyError float64) {
	tilt := beta * energyError // of a log probability
	// A mean moves by about the tilt times its quantity's standard deviation.
	energy := energyError * (1 + min(beta*s.Energy.SD, float64(variables)))
	if math.IsNaN(energy) {
		energy = energyError
	}
	s.Energy.MCSE, s.WeightedEnergy.MCSE = math.Hypot(s.Energy.MCSE, energy), math.Hypot(s.WeightedEnergy.MCSE, energy)
	if s.LogZ != nil {
		s.LogZ.MCSE = math.Hypot(s.LogZ.MCSE, tilt)
	}
	magnetization := 0.0
	for i, m := range s.Marginals {
		// The odds of the rarer value grow by e^tilt, and a value that was never seen may have been shut out.
		const wholeRange = 0.5
		rarer := max(min(m.Value, 1-m.Value), min(tilt*tilt, 1))
		change := min(rarer*math.Expm1(tilt), wholeRange)
		s.Marginals[i].MCSE, magnetization = math.Hypot(m.MCSE, change), magnetization+2*change
	}
	s.Magnetization.MCSE = math.Hypot(s.Magnetization.MCSE, magnetization)
}

func atLeastLastDigit(mcse, value float64) float64 { return max(mcse, 2*roundoff*math.Abs(value)) }

// sumRounding bounds what rounding has added to the mean energy of every step.
func sumRounding(beta float64, chains []*Chain) (bound float64) {
	for k, c := range chains {
		work := c.Work[len(c.Work)-1]
		if work.Steps > 0 {
			additions := (float64(work.Flips) + float64(c.Sweeps)) / float64(len(c.Batches.List)) // to a batch, at most
			bound = max(bound, c.Batches.Rounding/float64(work.Steps)+roundoff*additions*farFromOrigin(beta, chains[k:k+1]))
		}
	}
	return bound
}

// farFromOrigin returns the largest distance of a chain's mean energy from its origin, or 0 if that does
// no harm. Version 1 of the stored format has no origin, and a chain without warm-up may leave its own behind.
func farFromOrigin(beta float64, chains []*Chain) (distance float64) {
	for _, c := range chains {
		var sum, steps float64
		for _, batch := range c.Batches.List {
			sum, steps = sum+batch.EnergySum, steps+float64(batch.Steps)
		}
		distance = max(distance, math.Abs(originFor(beta, sum/max(steps, 1))))
	}
	return distance
}

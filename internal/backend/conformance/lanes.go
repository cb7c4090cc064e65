package conformance

import (
	"errors"
	"fmt"
	"math"

	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// Back ends sweep many sites and replicas of a sparse model at once, and by bit slices if its couplings have one size.

// signedPaths returns copies of a path of spins, whose couplings are ±1. Each spin has its field.
// Spare variables follow them.
func signedPaths(copies, spare int, fields ...float64) modelBuilder {
	s := newModelBuilder(copies*len(fields)+spare, false, true)
	for i := range copies * len(fields) {
		place := i % len(fields)
		s.AddLinear(i, fields[place])
		if place > 0 {
			s.AddQuadratic(i-1, i, float64(1-place%2*2))
		}
	}
	return s
}

// signedLaw holds sweeps to their exact law, with fields that are zero, whole and not.
func signedLaw(t trial) error {
	const beta = 0.2
	for variant, fields := range [][]float64{{0, 1, -3, 6}, {-0.7, 2, 0.7, 0}} {
		m, fixed := signedPaths(1, 0, fields...).model(), make([]float64, 16)
		fixed[0b1001] = 1
		for _, rule := range rules {
			err := t.with(m, rule, beta, func(b *harness) error {
				legs := []rf.Leg{b.sweeps(beta, 1), b.sweeps(beta/4, 1)}
				return b.followsLaw(fixed, rf.Task{Sweeps: true, Legs: legs[:1+variant]}, 500*t.effort)
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// signedStars counts how often a sweep raises the hubs of stars, whose points are held by their fields. The hubs
// have many degrees and values of Δ. Cold, the first eight bits of a random number can never decide for a flip.
func signedStars(t trial) error {
	const stars, replicas, held = 8, 32, 200
	for variant, c := range []struct {
		beta, field    float64
		degree, sweeps int
	}{{0.1, 0, 21, 4}, {0.2, 0.3, 11, 4}, {3.2, 0, 1, 320}} {
		points := c.degree + 2*stars
		s := newModelBuilder(stars+points, false, true)
		for point := range points {
			s.AddLinear(stars+point, held)
		}
		var deltas [stars]float64
		for hub := range stars {
			field := c.field * float64(1-hub%2*2)
			s.AddLinear(hub, field)
			// The points are at −1, so a coupling of −1 opposes the hub's rise.
			degree, opposed := c.degree+2*hub, (c.degree+1)/2+hub+hub%4*(c.degree/8)
			for point := range degree {
				s.AddQuadratic(hub, stars+point, math.Copysign(1, float64(point-opposed)))
			}
			deltas[hub] = 2 * (field + float64(2*opposed-degree))
		}
		err := t.with(s.model(), rules[1], c.beta, func(b *harness) error {
			if err := b.fill(replicas, always(make([]uint64, b.form.Words()))); err != nil {
				return err
			}
			sweeps := c.sweeps * t.effort
			if _, err := b.runEach(func(r int) rf.Task { return inSweeps(b.task(r, b.sweeps(c.beta, sweeps))) }); err != nil {
				return err
			}
			// By Barker's rule, each sweep draws a hub afresh.
			ones, err := b.collectAll()
			raised, expected := 0, 0.0
			for hub := 0; hub < stars && err == nil; hub++ {
				count, p := int(ones[hub])/b.form.N, sweepAccept(b.rule, c.beta*deltas[hub])
				raised, expected, err = raised+count, p, withContext("a hub's sweeps at 1", rate.Binomial(count, replicas*sweeps, p))
			}
			if err == nil && variant == 2 { // the hubs are alike
				err = withContext("the hubs' sweeps at 1", rate.Binomial(raised, stars*replicas*sweeps, expected))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// independentLanes sweeps exact draws of many copies of one pair of spins. Copies, or replicas,
// that shared random numbers would come to agree.
func independentLanes(t trial) error {
	const beta, copies, sweeps = 0.3, 64, 4
	replicas := 32 * min(t.effort, 4)
	for variant, field := range []float64{1, 0.7} {
		law := boltzmann(problem.Unwrap(signedPaths(1, 0, field, 0).model()), beta)
		joint := make([]float64, len(law)*len(law))
		for k := range joint {
			joint[k] = law[k/len(law)] * law[k%len(law)]
		}
		s := signedPaths(copies, 2*variant, field, 0)
		if variant == 1 { // a coupling of another size rules out bit slices
			s.AddQuadratic(2*copies, 2*copies+1, 0.5)
		}
		err := t.with(s.model(), rules[variant], beta, func(b *harness) error {
			err := b.fill(replicas, func() []uint64 {
				state := make([]uint64, b.form.Words())
				for c := range copies {
					state[c/32] |= uint64(reference.Pick(law, b.src.Float64())) << (c % 32 * 2)
				}
				return state
			})
			if err == nil {
				_, err = b.runEach(func(r int) rf.Task { return inSweeps(b.task(r, b.sweeps(beta, sweeps))) })
			}
			for gap := 1; gap < 32 && err == nil; gap *= 2 {
				err = errors.Join(
					withContext(fmt.Sprintf("copies %d apart", gap), rate.Counts(b.countPairs(copies, 0, gap), joint)),
					withContext(fmt.Sprintf("replicas %d apart", gap), rate.Counts(b.countPairs(copies, gap, 0), joint)))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// countPairs counts the joint states of two pairs of spins, whose replicas or copies differ in one bit.
func (b *harness) countPairs(copies, replicaBit, copyBit int) []int {
	at := func(r, c int) uint64 {
		return problem.Bit(b.replicas[r].state, 2*c) + 2*problem.Bit(b.replicas[r].state, 2*c+1)
	}
	counts := make([]int, 16)
	for r := range b.replicas {
		for c := range copies {
			if r&replicaBit == 0 && c&copyBit == 0 {
				counts[4*at(r, c)+at(r|replicaBit, c|copyBit)]++
			}
		}
	}
	return counts
}

// signedLattice returns a periodic ±1 spin glass, with a multiple of the field on some spins.
func signedLattice(side int, field float64) *models.Model {
	n := side * side
	s := newModelBuilder(n, false, true)
	sign := func(i int) float64 { return float64(1 - i*i%7%2*2) }
	for i := range n {
		s.AddLinear(i, field*float64(i%5-2))
		s.AddQuadratic(i, (i+1)%n, sign(i))
		s.AddQuadratic(i, (i+side)%n, sign(i+3))
	}
	return s.model()
}

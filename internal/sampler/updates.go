package sampler

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/move/tune"
)

const (
	// Updates are chosen after this many stages, when the rungs are roughly in place, and again before sampling.
	firstTrialStage = 2
	// A model is plain if single flips make the target forget its state in that many legs.
	plainLegs = 32
	// It needs whole flips only as a watch for a mirror mode, so they get this share of a leg.
	plainFlipShare = 0.02
	// Trials may take one part in trialShare of the run's budget.
	trialShare = 8
)

// findings is what trials have found on the present rungs.
type findings struct {
	uses       [][]move.Use // by rung
	mixingCost float64
	plain      bool
}

// chooseUpdates gives the present rungs their updates, and finds whether the target mixes
// without the ladder. Its trials run on copies of the replicas, so the run is as it was if ctx ends.
func (r *Run) chooseUpdates(ctx context.Context, beforeSampling bool) error {
	unit := r.ordinaryLegCost()
	if !r.Spec.Updates.Auto && !r.testsTarget() || r.form.N == 0 || tune.ScreenCost(len(r.Rungs))*unit > r.trialBudget() {
		return nil
	}
	if err := r.Pause(); err != nil {
		return err
	}
	found, err := r.runTrials(ctx, unit, beforeSampling)
	if err := cmp.Or(r.storeReplicas(), err); err != nil {
		return err
	}
	r.MixingCost, r.Plain = found.mixingCost, found.plain
	for k := range r.Rungs {
		r.Rungs[k].Updates = found.uses[k]
	}
	return nil
}

func (r *Run) testsTarget() bool { return r.Spec.sharesWork() && len(r.Rungs) > 1 }

func (r *Run) runTrials(ctx context.Context, unit float64, beforeSampling bool) (found findings, err error) {
	trials, err := r.newTrials(unit)
	if err != nil {
		return found, err
	}
	smooth := false
	if r.Spec.Updates.Auto {
		found.uses, smooth, err = trials.Choose(ctx, r.trialBudget(), !beforeSampling)
	} else {
		for _, rung := range r.Rungs {
			found.uses = append(found.uses, rung.Updates)
		}
	}
	if err != nil || !r.testsTarget() {
		return found, err
	}
	mostLegs := r.trialBudget() / unit / tune.ScreenCost(1)
	if smooth {
		found.mixingCost, err = trials.MixingCost(ctx, nil, min(plainLegs, mostLegs))
		found.plain = found.mixingCost > 0
	}
	if found.plain {
		for k, uses := range found.uses {
			if uses != nil {
				found.uses[k] = trials.WholeFlips(plainFlipShare)
			}
		}
	}
	if err == nil && !found.plain && beforeSampling {
		// Tempering brings the target a fresh state for about 2·rungs² legs.
		rungs := float64(len(r.Rungs))
		found.mixingCost, err = trials.MixingCost(ctx, found.uses[len(r.Rungs)-1], min(2*rungs*rungs, mostLegs))
	}
	return found, err
}

// newTrials needs the chains' Replicas.
func (r *Run) newTrials(unit float64) (*tune.Trials, error) {
	rungs := make([]tune.Rung, len(r.Rungs))
	for k, rung := range r.Rungs {
		rungs[k] = tune.Rung{Beta: rung.Beta, Method: rung.Method, Sweeps: rung.Sweeps, Cost: rung.Cost, Uses: rung.Updates, Failed: r.Sampling}
	}
	var states [][][]uint64
	// From the back, where any control chains are: those that were given a start may all share it.
	for k := 0; k < min(len(r.Chains), tune.Chains); k++ {
		c := r.Chains[len(r.Chains)-1-k]
		states = append(states, nil)
		for _, replica := range c.Swapper.Replica {
			states[k] = append(states[k], c.Replicas[replica].State)
		}
	}
	key := stream.Derive(stream.Derive(r.chainKey(r.Spec.FirstChain), trialStream), uint64(r.Stage))
	return tune.New(r.model, r.threads, rungs, unit, states, key)
}

// trialBudget returns the nanoseconds that one round of trials may take.
func (r *Run) trialBudget() float64 {
	budget := math.Inf(1)
	if r.Spec.Time > 0 {
		budget = float64(r.Spec.Time) / trialShare
	}
	if r.Spec.Sweeps > 0 {
		whole := float64(r.Spec.Sweeps) * move.SweepCost(r.form, r.backend, move.Metropolis, r.Spec.OwnChains*len(r.Rungs))
		budget = min(budget, max(whole/trialShare, tune.LeastProbeBudget))
	}
	return budget
}

// updatesFor returns those of a new rung: the named ones, or those of the next old rung on its cold side.
func (r *Run) updatesFor(beta, legCost float64) []move.Use {
	if r.form.N == 0 {
		return nil
	}
	if !r.Spec.Updates.Auto {
		return r.model.NamedUses(r.Spec.Updates, legCost)
	}
	for _, old := range r.Rungs {
		if old.Beta >= beta {
			return old.Updates
		}
	}
	return nil
}

// prepareUpdates fits each rung's updates to the model.
func (r *Run) prepareUpdates() error {
	r.mixtures = make([]cycle, len(r.Rungs))
	for k, rung := range r.Rungs {
		mixture, known := r.model.Mixture(rung.Updates)
		if !known {
			return fmt.Errorf("rung %d has a move that does not fit the model", k)
		}
		r.mixtures[k] = newCycle(mixture, r.onDevice)
	}
	return nil
}

package tune

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/move"
)

const (
	// A candidate must beat single flips by leastGain, and give leastShare of what the best adds.
	leastGain, leastShare = 1.4, 0.3
	mostKept              = 3
	// Its lead must be leastLead standard errors. It is tried again, up to mostRuns times, while that is under sureLead.
	leastLead, sureLead, mostRuns = 2.5, 3.5, 4
	// Updates that gain less than clearGain get the time of one leg, and others up to mostLegs.
	clearGain, mostLegs = 3, 16
	// hotAutocorrelation is that of a rung which needs one leg, in the same measure.
	hotAutocorrelation = 4
	// In burn-in, even a dear update is tried some dozens of times.
	leastBurnInRate = 1.0 / 8
)

// probe is a rung on which the updates are compared with single flips.
type probe struct {
	trial
	plain outcome
	tried []*candidate
}

type candidate struct {
	use move.Use
	outcome
}

func (p *probe) gain(c *candidate) float64 {
	return c.efficiency(&p.plain) / p.plain.efficiency(&p.plain)
}

// contends reports whether a candidate is worth another run.
func (p *probe) contends(c *candidate) bool {
	better := 0
	for _, other := range p.tried {
		if p.gain(other) > p.gain(c) {
			better++
		}
	}
	// One run can halve a gain, so the leader goes on if it shows any.
	promising := better < mostKept && p.gain(c) > leastGain || better == 0 && p.gain(c) > 1
	return promising && c.lead(&p.plain) < sureLead && len(c.byChain) == len(p.plain.byChain)
}

func (r *Rung) needsItsUpdates() bool {
	return r.Failed && slices.ContainsFunc(r.Uses, func(u move.Use) bool { return !u.Mirrors() })
}

// probe tries every update beside those that the rungs have, with snapshots that far apart.
func (t *Trials) probe(ctx context.Context, rungs []int, uses [][]move.Use, interval float64) ([]probe, error) {
	probes := make([]probe, len(rungs))
	entrants := map[*probe][]*candidate{}
	for k, rung := range rungs {
		probes[k].trial = trial{rung: rung, uses: t.stretched(uses[rung], interval/t.unit), legCost: interval}
		entrants[&probes[k]] = nil
	}
	for run := 0; run < mostRuns && len(entrants) > 0; run++ {
		var open []*probe
		for k := range probes {
			if _, listed := entrants[&probes[k]]; listed {
				open = append(open, &probes[k])
			}
		}
		if err := t.compare(ctx, open, entrants, run == 0); err != nil {
			return nil, err
		}
		clear(entrants)
		for _, p := range open {
			for _, c := range p.tried {
				if p.contends(c) {
					entrants[p] = append(entrants[p], c)
				}
			}
		}
	}
	return probes, nil
}

// compare runs single flips and then each entrant, all from the same states. The first
// time, every update enters on the rungs that single flips leave slow.
func (t *Trials) compare(ctx context.Context, probes []*probe, entrants map[*probe][]*candidate, first bool) error {
	var trials []trial
	for _, p := range probes {
		trials = append(trials, p.trial)
	}
	start, err := t.save(trials)
	if err != nil {
		return err
	}
	plain, err := t.run(ctx, trials)
	if err != nil {
		return err
	}
	end, err := t.save(trials)
	for k, p := range probes {
		p.plain.extend(plain[k])
		if first && (!p.plain.mixes() || t.rungs[p.rung].needsItsUpdates()) {
			p.tried = t.candidates(p.rung, p.legCost/2)
			entrants[p] = p.tried
		}
	}
	for place := 0; err == nil; place++ {
		var entered []*candidate
		trials = nil
		for _, p := range probes {
			if place < len(entrants[p]) {
				c := entrants[p][place]
				entered = append(entered, c)
				trials = append(trials, trial{rung: p.rung, uses: append([]move.Use{c.use}, p.uses...), legCost: p.legCost / 2, interval: p.legCost})
			}
		}
		if trials == nil {
			return t.restore(end)
		}
		if err := t.restore(start); err != nil {
			return err
		}
		var outcomes []outcome
		outcomes, err = t.run(ctx, trials)
		for k, o := range outcomes {
			entered[k].extend(o)
		}
	}
	return err
}

// candidates returns each variant of each update, at a rate that costs about that much.
func (t *Trials) candidates(rung int, cost float64) (list []*candidate) {
	const leastTries = 2 // of a chain in a trial
	for _, update := range move.All[move.Update]() {
		if rung == 0 && move.UsesNeighbor(update) {
			continue
		}
		for _, variant := range t.model.Variants(update) {
			if use := t.model.Use(update, variant, cost); !use.Mirrors() && use.Rate*snapshots >= leastTries {
				list = append(list, &candidate{use: use})
			}
		}
	}
	return list
}

// incumbent returns the best update that a slow rung already has, unless it clearly loses to single flips. Near
// equilibrium a slow mode may move few variables, so one trial can miss a gain that an earlier one has shown.
func (t *Trials) incumbent(p *probe) []move.Use {
	for _, c := range p.tried {
		inUse := slices.ContainsFunc(t.rungs[p.rung].Uses, func(u move.Use) bool {
			return u.Update.Name() == c.use.Update.Name() && u.Variant == c.use.Variant
		})
		if inUse && c.counts[0].Moved > 0 && c.lead(&p.plain) > -leastLead {
			return []move.Use{t.rated(c, 1)}
		}
	}
	return nil
}

// rated returns a candidate at its measured cost, and at the rate that takes so many legs.
func (t *Trials) rated(c *candidate, legs float64) move.Use {
	use := c.use
	use.Cost = c.counts[0].Cost / float64(c.counts[0].Tries)
	use.Rate = t.model.RateFor(use, legs*t.unit)
	return use
}

// keep shares a rung's time among the candidates that clearly beat single flips.
func (t *Trials) keep(p *probe, burnIn bool) (uses []move.Use) {
	slices.SortStableFunc(p.tried, func(a, b *candidate) int { return cmp.Compare(p.gain(b), p.gain(a)) })
	var kept []*candidate
	var total float64
	for _, c := range p.tried {
		twin := slices.ContainsFunc(kept, func(other *candidate) bool { return other.use.Update.Name() == c.use.Update.Name() })
		small := len(kept) > 0 && p.gain(c)-1 < leastShare*(p.gain(kept[0])-1) && !(burnIn && p.gain(c) > clearGain)
		if !twin && !small && len(kept) < mostKept && c.counts[0].Moved > 0 && p.gain(c) > leastGain && c.lead(&p.plain) > leastLead {
			kept, total = append(kept, c), total+p.gain(c)-1
		}
	}
	if len(kept) == 0 {
		return t.incumbent(p)
	}
	legs := 1.0
	if p.gain(kept[0]) > clearGain {
		// The error of log Z is least if each rung's work goes as the root of its autocorrelation time.
		autocorrelation := snapshots / 2 / kept[0].efficiency(&p.plain) / t.unit
		legs = min(max(math.Sqrt(autocorrelation/hotAutocorrelation), 1), mostLegs)
	}
	for _, c := range kept {
		share := legs * (p.gain(c) - 1) / total
		if move.UsesNeighbor(c.use.Update) {
			share = min(share, 1) // a trial flatters it, since swaps would bring it the neighbor's state too
		}
		use := t.rated(c, share)
		if burnIn {
			use.Rate = max(use.Rate, leastBurnInRate)
		}
		uses = append(uses, use)
	}
	return uses
}

package sampler

import (
	"math"

	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/mcmc/ladder"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/rf"
)

// A scan is a leg on every rung, each after its updates, and then the swaps. The target
// rung's leg is cut into segments at each batch, and at each draw that a task cannot pass. Any leg
// is cut into tasks short enough to stop promptly. All of that depends on the chain alone.

// scanner is the job of running each chain to the goal of its stage.
type scanner struct{ *Run }

// Plan adds a task for each rung of the chain that has work left in its scan.
func (r scanner) Plan(b *backend.Batch, slot int) error {
	c, top, w := r.Chains[slot], len(r.Rungs)-1, r.workers[b.Worker]
	if c.Sweeps < r.Goal {
		atRest := !c.InScan
		if atRest {
			if err := r.beginScan(w, slot); err != nil {
				return err
			}
		}
		if !c.InSegment && c.Legs[top].Busy {
			if err := r.beginSegment(w, slot, atRest); err != nil {
				return err
			}
		}
	}
	for k := range top {
		if c.Legs[k].Busy {
			r.addTask(b, slot, k)
		}
	}
	if c.Legs[top].Busy && c.InSegment {
		task := r.addTask(b, slot, top)
		task.Tally = slot
		r.askForDraws(b, c, task)
	}
	return nil
}

func (r *Run) beginScan(w *move.Worker, slot int) error {
	c := r.Chains[slot]
	c.InScan = true
	for k := range c.Legs {
		leg := &c.Legs[k]
		leg.Busy = true
		if r.countsJumps() {
			// Single flips alternate parity, which a constant count would never mix.
			leg.JumpsLeft = r.scanJumps() + int64(c.Random.Uint64()&1)
		} else if k < len(c.Legs)-1 {
			if err := r.update(w, slot, k, true, nil); err != nil {
				return err
			}
			r.allot(c, k, r.Rungs[k].Sweeps, false)
		}
	}
	return nil
}

// update makes a rung's updates. They may involve the next hotter rung if that is at rest.
func (r *Run) update(w *move.Worker, slot, rung int, atRest bool, counts []move.Counts) error {
	if len(r.Rungs[rung].Updates) == 0 {
		return nil
	}
	mixture := r.mixtureNow(r.Chains[slot], rung)
	if r.predicting {
		if w.ApplyLater(mixture, r.place(slot, rung), &r.Chains[slot].Random) {
			return nil
		}
		return errNeedsHost
	}
	neighbor := move.NoPlace
	if atRest && rung > 0 {
		neighbor = r.place(slot, rung-1)
	}
	return w.Apply(mixture, r.place(slot, rung), neighbor, &r.Chains[slot].Random, counts)
}

func (r *Run) countsJumps() bool { return r.Spec.SwapJumps && len(r.Rungs) > 1 && r.form.N > 0 }

// scanJumps changes about a quarter of the variables between swaps.
func (r *Run) scanJumps() int64 { return max(4, int64(r.form.N)/4) }

// beginSegment sends the target rung on to its next draw, batch or end of a leg.
func (r *Run) beginSegment(w *move.Worker, slot int, atRest bool) error {
	c, top := r.Chains[slot], len(r.Rungs)-1
	thins, collects := len(c.Draws.Energies) >= r.DrawLimit && c.Draws.Next() <= r.Goal, c.Sweeps == c.Batches.Next()
	if r.predicting && (thins || collects) {
		return errNeedsHost
	}
	if thins {
		c.Draws.Thin(r.form.Words())
	}
	if collects {
		if err := r.collectTally(slot); err != nil {
			return err
		}
		c.Batches.Begin(r.form.N, top, r.Spec.batchLimit(r.form.N))
	}
	c.SegmentEnd, c.InSegment = min(r.Goal, r.lastDraw(c), c.Batches.Next()), true
	if target := r.target(); top > 0 && !r.countsJumps() || len(target.Updates) > 0 {
		done := c.Sweeps % target.Sweeps
		c.SegmentEnd = min(c.SegmentEnd, r.legEnd(c))
		if done == 0 {
			if err := r.update(w, slot, top, atRest, c.Updates); err != nil {
				return err
			}
		}
	}
	r.allot(c, top, c.SegmentEnd-c.Sweeps, c.SegmentEnd == r.Goal && r.Sampling)
	return nil
}

// allot gives a rung its next sweeps. A leg of jumps ends a step early on the
// flip of a coin, and the next makes up for it: where every flip is accepted,
// states an even number of steps apart would all have one parity.
func (r *Run) allot(c *Chain, rung int, sweeps int64, last bool) {
	leg := &c.Legs[rung]
	leg.StepsLeft, leg.Owed = sweeps*int64(r.form.N)+leg.Owed, 0
	if !r.Rungs[rung].Method.Traits().Sweeps && !last && r.form.N > 0 {
		leg.Owed = int64(c.Random.Uint64() & 1)
		leg.StepsLeft -= leg.Owed
	}
}

func (r *Run) addTask(b *backend.Batch, slot, k int) *rf.Task {
	c := r.Chains[slot]
	rung, leg := &r.Rungs[k], &c.Legs[k]
	task := b.Add(r.replica(slot, c.Swapper.Replica[k]), c.Random.Uint64())
	if !r.countsJumps() {
		rest := move.Leg{Beta: rung.Beta, Steps: leg.StepsLeft, Clock: leg.Clock}
		if rung.Method.Traits().Subsets {
			rest.Key = stream.Derive(r.chainKey(c.Number), subsetStreams+uint64(k))
		}
		rung.Method.Sample(r.workers[b.Worker], b, task, rest)
		return task
	}
	// The target rung must keep time, and the others need not.
	jumps := min(leg.JumpsLeft, r.model.Limits.Jumps)
	if k == len(r.Rungs)-1 {
		task.MaxJumps, task.Legs = jumps, b.AddLeg(rf.Leg{Beta: rung.Beta, Steps: leg.StepsLeft})
	} else {
		task.Legs = b.AddLeg(rf.Leg{Beta: rung.Beta, Jumps: jumps})
	}
	b.Probes = append(b.Probes, rung.Beta, r.Rungs[c.Swapper.Partner(k)].Beta)
	task.Probes = b.Probes[len(b.Probes)-2:]
	return task
}

// Absorb takes in the tasks of Plan, which are in the order of their rungs.
func (r scanner) Absorb(b *backend.Batch, slot int, tasks []rf.Task) error {
	c, top, rest := r.Chains[slot], len(r.Rungs)-1, tasks
	for k := 0; k <= top && len(rest) > 0; k++ {
		if leg := &c.Legs[k]; leg.Busy {
			out, work := &rest[0].Outcome, &c.Work[k]
			rest = rest[1:]
			work.Steps, work.Flips = work.Steps+out.Steps, work.Flips+out.Flips
			leg.Energy, c.Lowest[c.Swapper.Replica[k]] = out.Energy, out.BestEnergy
			if k == top {
				r.sumSteps(&c.Batches, out)
			}
		}
	}
	before := c.Sweeps
	if r.countOff(c, tasks) {
		r.endScan(c, slot)
	}
	if c.Sweeps > before {
		b.Progress.Add(c.Sweeps - before)
	}
	return nil
}

// countOff takes tasks off a chain's legs, and reports whether its scan is over.
func (r *Run) countOff(c *Chain, tasks []rf.Task) bool {
	top, countsJumps := len(r.Rungs)-1, r.countsJumps()
	c.InScan = false
	for k := range c.Legs {
		leg := &c.Legs[k]
		if leg.Busy && len(tasks) > 0 {
			out := &tasks[0].Outcome
			tasks = tasks[1:]
			leg.Clock += out.Steps
			if countsJumps {
				leg.JumpsLeft -= out.Flips
				leg.Busy, leg.Escapes = leg.JumpsLeft > 0, ladder.Escapes{Own: out.LogEscape[0], Other: out.LogEscape[1]}
			}
			if k == top {
				r.countOffTarget(c, out)
			} else if !countsJumps {
				leg.StepsLeft -= out.Steps
				leg.Busy = leg.StepsLeft > 0
			}
		}
		c.InScan = c.InScan || leg.Busy
	}
	return !c.InScan
}

func (r *Run) countOffTarget(c *Chain, out *rf.Outcome) {
	top := len(r.Rungs) - 1
	leg := &c.Legs[top]
	leg.StepsLeft -= out.Steps
	if leg.StepsLeft > 0 {
		return
	}
	c.Draws.KeepSlots(passedDraws(c), r.form.Words())
	c.Sweeps, c.InSegment = c.SegmentEnd, false
	if c.Sweeps == c.Draws.Next() {
		c.Draws.Keep(r.form.Words(), out.Energy)
	}
	if top > 0 && !r.countsJumps() && c.Sweeps%r.scanSweeps() == 0 {
		leg.Busy = false
	}
}

// sumSteps adds a task of the target rung to the open batch.
func (r *Run) sumSteps(b *estimate.Batches, out *rf.Outcome) {
	b.SetOrigin(r.Spec.Beta, out.Energy)
	batch := b.Open()
	batch.Steps += out.Steps
	if b.Origin == 0 {
		batch.EnergySum += out.EnergySum
		return
	}
	batch.EnergySum += math.FMA(-b.Origin, float64(out.Steps), out.EnergySum) + out.EnergySumRest
	if _, compensated := r.backend.(capability.Compensated); !compensated {
		additions := out.Flips + 1
		if r.target().Method.Traits().Sweeps {
			additions = out.Steps / int64(r.form.N)
		}
		b.AddRounding(out.EnergySum, additions)
	}
}

func (r *Run) violationOf(replica int) float64 {
	if r.violations != nil {
		return r.violations[replica]
	}
	return capability.ViolationOf(r.backend, replica)
}

func (r *Run) endScan(c *Chain, slot int) {
	bridges := c.Batches.Open().Bridges
	visit := func(k int) ladder.Visit {
		v := ladder.Visit{Energy: c.Legs[k].Energy - c.Batches.Origin, LogWeight: -c.Legs[k].Escapes.Own}
		if v.Beta, v.Penalty = r.Spec.Path.At(r.Rungs[k].Beta); r.Spec.Path.Slope > 0 {
			v.Violation = r.violationOf(r.place(slot, k).Index)
		}
		return v
	}
	for k := range bridges {
		bridges[k].Observe(visit(k), visit(k+1))
	}
	for k := 0; r.countsJumps() && k < len(r.Rungs); k++ {
		if leg, beta := &c.Legs[k], r.Rungs[k].Beta; beta > 0 {
			c.Traps.Observe(r.form.N, leg.Energy, leg.Escapes.Own, r.Spec.Beta/beta)
		}
	}
	// After legs counted in steps the escapes are zero, and the swap is the ordinary one.
	c.Swapper.Scan(&c.Random, func(k int) float64 {
		return visit(k).LogRatio(visit(k+1)) + ladder.JumpCorrection(c.Legs[k].Escapes, c.Legs[k+1].Escapes)
	})
	c.Sections.Observe(c.Swapper.Replica)
}

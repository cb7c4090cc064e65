package sampler

import (
	"github.com/gpusample/gpusample/internal/backend"
	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/rf"
)

// A device that sweeps a sparse model keeps draws on its way, so a segment there may pass some.
// Such a segment is one task, and so no run is ever stored in the middle of it.

// passedDrawBytes bound the draws that one task of every chain passes.
const passedDrawBytes = 4 << 20

// lastDraw returns the sweep of the furthest draw that the chain's next segment may reach.
func (r *Run) lastDraw(c *Chain) int64 {
	next, grid := c.Draws.Next(), c.Draws.Grid
	if !r.onDevice || r.form.Sparse == nil || r.form.Structure != nil || !r.target().Method.Traits().Sweeps ||
		grid.Shift > 0 || next != c.Sweeps+grid.Span {
		return next
	}
	fit := min(r.DrawLimit-len(c.Draws.Energies), passedDrawBytes/8/r.form.Words()/r.Spec.TotalChains)
	return c.Sweeps + grid.Span*max(1, min(int64(fit), r.model.Limits.SweepSteps/int64(r.form.N)/grid.Span))
}

// passedDraws counts those before the end of the chain's segment.
func passedDraws(c *Chain) int {
	if c.SegmentEnd <= c.Draws.Next() {
		return 0
	}
	return int((c.SegmentEnd - c.Sweeps - 1) / c.Draws.Grid.Span)
}

// askForDraws has the batch's last task put the draws of the chain's segment in their slots.
func (r *Run) askForDraws(b *backend.Batch, c *Chain, task *rf.Task) {
	passed, every, words := passedDraws(c), c.Draws.Grid.Span, r.form.Words()
	count := passed
	if c.SegmentEnd == c.Draws.Next()+int64(passed)*every {
		count++
	}
	states, energies := c.Draws.Slots(count, words, r.DrawLimit)
	if count > passed {
		task.State = states[passed*words:]
	}
	if passed > 0 {
		b.Draws = append(b.Draws, capability.Draws{Task: len(b.Tasks) - 1, Every: every, States: states[:passed*words], Energies: energies[:passed]})
	}
}

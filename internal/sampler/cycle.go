package sampler

import "github.com/gpusample/gpusample/internal/move"

// cycle is a rung's updates over a period of legs. On a device, the host makes a period's rare
// tries before its first leg, so that the chains stop for it together, and seldom.
type cycle struct {
	first, others move.Mixture
	period        int64
}

// longestPeriod is a power of two, like every period, so that all rungs' first legs coincide.
const longestPeriod = 64

func newCycle(mixture move.Mixture, onDevice bool) cycle {
	period, rate := int64(1), mixture.HostRate()
	for onDevice && rate > 0 && period < longestPeriod && 2*float64(period)*rate <= 1 {
		period *= 2
	}
	return cycle{mixture.HostScaled(float64(period)), mixture.HostScaled(0), period}
}

// needsHostOften reports whether the host's moves are worth overlapping with the device's work.
func (c cycle) needsHostOften() bool { return c.first.HostRate() > 0 && c.period < longestPeriod/4 }

// legEnd returns the sweep at which the target rung must next stop, for swaps or for updates.
func (r *Run) legEnd(c *Chain) int64 {
	sweeps := r.target().Sweeps
	if updates := &r.mixtures[0]; len(r.Rungs) == 1 && updates.others.Idle() {
		sweeps *= updates.period
	}
	return c.Sweeps - c.Sweeps%sweeps + sweeps
}

// mixtureNow returns the updates before a chain's next leg on a rung.
func (r *Run) mixtureNow(c *Chain, rung int) *move.Mixture {
	updates, legSweeps := &r.mixtures[rung], r.scanSweeps()
	if rung == len(r.Rungs)-1 {
		legSweeps = r.target().Sweeps
	}
	if updates.period == 1 || c.Sweeps/legSweeps%updates.period == 0 {
		return &updates.first
	}
	return &updates.others
}

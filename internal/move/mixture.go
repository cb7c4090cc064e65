package move

import (
	"slices"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/mcmc/stream"
)

// Mixture is the updates of one rung, ready to apply.
type Mixture struct {
	uses    []Use
	kernels []Kernel
	// onDevice is the place of the excursion that a device makes, or -1.
	onDevice  int
	excursion excursion
}

// Mixture prepares some uses. It returns false if one has an unknown variant.
func (m *Model) Mixture(uses []Use) (Mixture, bool) {
	mixture := Mixture{uses: uses, kernels: make([]Kernel, len(uses)), onDevice: -1}
	for k, use := range uses {
		if mixture.kernels[k] = m.Kernel(use.Update, use.Variant); mixture.kernels[k] == nil {
			return Mixture{}, false
		}
		if e, ok := mixture.kernels[k].(excursion); ok && e.device != nil {
			mixture.onDevice, mixture.excursion = k, e
		}
	}
	return mixture, true
}

// HostRate returns the mean number of tries that the host makes before a leg.
func (m *Mixture) HostRate() (rate float64) {
	for k, use := range m.uses {
		if k != m.onDevice {
			rate += use.Rate
		}
	}
	return rate
}

// Idle reports whether the mixture makes no tries.
func (m *Mixture) Idle() bool {
	return !slices.ContainsFunc(m.uses, func(use Use) bool { return use.Rate > 0 })
}

// HostScaled returns the mixture with the host's tries that many times as frequent.
func (m Mixture) HostScaled(factor float64) Mixture {
	m.uses = slices.Clone(m.uses)
	for k := range m.uses {
		if k != m.onDevice {
			m.uses[k].Rate *= factor
		}
	}
	return m
}

// Count adds excursions that were listed for later to the counts of the uses.
func (m *Mixture) Count(done capability.Excursions, counts []Counts) {
	counts[m.onDevice].Add(m.excursion.count(done))
}

// tries rounds at random, which keeps the mean rate and does not depend on the state.
func (u Use) tries(src *stream.Source) int { return int(u.Rate + src.Float64()) }

// Apply makes each update's tries on a replica, and adds to the counts unless they
// are nil. The neighbor is another replica of the same chain that is at rest, or NoPlace.
func (w *Worker) Apply(mixture *Mixture, place, neighbor Place, random *stream.Source, counts []Counts) error {
	if len(mixture.uses) == 0 {
		return nil
	}
	w.Choices.Source = *random
	r := w.Open(place, neighbor)
	for k := range mixture.uses {
		if tries := mixture.uses[k].tries(&w.Choices.Source); tries > 0 && !w.postpone(mixture, k, place, tries) {
			done := mixture.kernels[k].Apply(w, r, tries)
			if counts != nil {
				counts[k].Add(done)
			}
		}
	}
	*random = w.Choices.Source
	return w.Close()
}

// ApplyLater is Apply without reading the replica. It fails, part done, if the host has a try to make.
func (w *Worker) ApplyLater(mixture *Mixture, place Place, random *stream.Source) (ok bool) {
	w.Choices.Source = *random
	for k, use := range mixture.uses {
		if tries := use.tries(&w.Choices.Source); tries > 0 && !w.postpone(mixture, k, place, tries) {
			return false
		}
	}
	*random = w.Choices.Source
	return true
}

func (w *Worker) postpone(mixture *Mixture, k int, place Place, tries int) bool {
	if k != mixture.onDevice || w.Later == nil {
		return false
	}
	*w.Later = append(*w.Later, mixture.excursion.plan(place, tries, w.Choices.Uint64()))
	return true
}

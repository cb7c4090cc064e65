package estimate

import (
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/parallel"
	"github.com/gpusample/gpusample/internal/problem"
)

// Draws are a chain's states at the marks of a grid: even spacings of original
// time, never of jumps.
type Draws struct {
	Grid     Grid
	States   []uint64  // packed, end to end
	Energies []float64 // less the offset
	Rescored int       // how many energies come from the original coefficients
}

// Next returns the sweep of the next draw.
func (d *Draws) Next() int64 { return d.Grid.mark(len(d.Energies) + 1) }

// Slots returns room for the next count draws.
func (d *Draws) Slots(count, words, limit int) (states []uint64, energies []float64) {
	used, kept := len(d.States), len(d.Energies)
	if cap(d.States) < used+count*words {
		const firstRoom, growth = 64, 4
		room := max(kept+count, min(limit, max(firstRoom, growth*(kept+count-1))))
		d.States = append(make([]uint64, 0, room*words), d.States...)
	}
	d.Energies = slices.Grow(d.Energies, count)
	return d.States[used : used+count*words], d.Energies[kept : kept+count]
}

// KeepSlots counts what has been put in that many slots as draws.
func (d *Draws) KeepSlots(count, words int) {
	d.States, d.Energies = d.States[:len(d.States)+count*words], d.Energies[:len(d.Energies)+count]
}

// Keep counts the state in the slot as a draw.
func (d *Draws) Keep(words int, energy float64) {
	d.States, d.Energies = d.States[:len(d.States)+words], append(d.Energies, energy)
}

// Thin keeps every second draw.
func (d *Draws) Thin(words int) {
	kept := len(d.Energies) / 2
	for k := range kept {
		d.Energies[k] = d.Energies[2*k+1]
		copy(d.States[k*words:], d.States[(2*k+1)*words:][:words])
	}
	d.States, d.Energies, d.Rescored = d.States[:kept*words], d.Energies[:kept], d.Rescored/2
	d.Grid.coarsen()
}

// Trace is some of a chain's draws: Count of them, Every apart, ending at the last.
type Trace struct {
	draws        *Draws
	words        int
	Count, Every int
}

func (t Trace) index(k int) int { return len(t.draws.Energies) - 1 - (t.Count-1-k)*t.Every }

// State returns draw k, packed.
func (t Trace) State(k int) []uint64 { return t.draws.States[t.index(k)*t.words:][:t.words] }

// Energy returns the energy of draw k, less the offset.
func (t Trace) Energy(k int) float64 { return t.draws.Energies[t.index(k)] }

// traces returns equally many draws of each chain, and at most limit.
func traces(form *problem.Form, chains []*Chain, limit int) []Trace {
	for _, c := range chains {
		limit = min(limit, len(c.Draws.Energies))
	}
	list := make([]Trace, len(chains))
	for k, c := range chains {
		list[k] = Trace{&c.Draws, form.Words(), limit, len(c.Draws.Energies) / max(limit, 1)}
	}
	return list
}

// Series returns a quantity of each draw of each trace.
func Series(list []Trace, quantity func(t Trace, k int) float64) [][]float64 {
	values := make([][]float64, len(list))
	for c, t := range list {
		values[c] = make([]float64, t.Count)
		for k := range values[c] {
			values[c][k] = quantity(t, k)
		}
	}
	return values
}

// rescore replaces running energies, which may have drifted, with those of the
// original coefficients.
func rescore(form *problem.Form, threads int, chains []*Chain) {
	if form.Precision(0).Exact {
		return
	}
	parallel.Each(threads, len(chains), func(k int) {
		d := &chains[k].Draws
		form.Energies(d.Energies[d.Rescored:], d.States[d.Rescored*form.Words():])
		d.Rescored = len(d.Energies)
	})
}

// KeptTraces returns the draws that a result holds.
func KeptTraces(form *problem.Form, runs []*Run) []Trace {
	limit := math.MaxInt
	for _, run := range runs {
		limit = min(limit, run.DrawLimit)
	}
	own, _ := split(allChains(runs))
	return traces(form, own, limit)
}

package gpu

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/colouring"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
)

// A row joins a slice if padding makes it at most maxPaddingFactor times as long, plus
// paddingSlack links. Beyond that, a new slice wastes less work than the padding would.
const maxPaddingFactor, paddingSlack = 2, 4

// sweepOrder is the variables of a sparse model by colour, cut into a warp's slices.
type sweepOrder struct {
	rows         *problem.Sparse
	colour       []int32 // by variable
	sites        []int32 // each slice is padded to its width with its first variable
	slices       []slice
	colourStarts []uint32
	links        int64
}

func (o *sweepOrder) degree(i int32) int { return int(o.rows.Start[i+1] - o.rows.Start[i]) }

func (o *sweepOrder) members(s slice) []int32 { return o.sites[s.firstSite:][:s.sites] }

// orderSweep gives all sites of a slice the same kind, by variable.
func orderSweep(rows *problem.Sparse, kind []uint8) *sweepOrder {
	n, classes := len(rows.Start)-1, colouring.Classes(rows.Start, rows.Column)
	o := &sweepOrder{rows: rows, colour: make([]int32, n), sites: make([]int32, 0, n), colourStarts: []uint32{0}}
	for c, class := range classes {
		for _, i := range class {
			o.colour[i] = int32(c)
		}
	}
	earlier := make([]int32, n)
	for i := range earlier {
		for _, j := range rows.Column[rows.Start[i]:rows.Start[i+1]] {
			earlier[i] += int32(flag(o.colour[j] < o.colour[i]))
		}
	}
	joins := func(first, i int32) bool {
		return kind[i] == kind[first] && o.degree(first) <= maxPaddingFactor*o.degree(i)+paddingSlack
	}
	for _, class := range classes {
		// Rows are padded to the longest of their slice, so rows of similar length go together.
		slices.SortStableFunc(class, func(i, j int32) int {
			return cmp.Or(cmp.Compare(kind[i], kind[j]), o.degree(j)-o.degree(i), int(earlier[j]-earlier[i]))
		})
		for len(class) > 0 {
			count := 1
			for count < min(warp, len(class)) && joins(class[0], class[count]) {
				count++
			}
			o.addSlice(class[:count], earlier)
			class = class[count:]
		}
		o.colourStarts = append(o.colourStarts, uint32(len(o.slices)))
	}
	return o
}

func (o *sweepOrder) addSlice(members, earlier []int32) {
	s := slice{firstSite: uint32(len(o.sites)), sites: uint32(len(members)), firstLink: uint32(o.links)}
	var later uint32
	for _, i := range members {
		s.earlier, later = max(s.earlier, uint32(earlier[i])), max(later, uint32(o.degree(i)-int(earlier[i])))
	}
	s.links = s.earlier + later
	o.sites = append(o.sites, members...)
	for range s.width() - s.sites {
		o.sites = append(o.sites, members[0])
	}
	o.slices = append(o.slices, s)
	o.links += int64(s.links) * int64(s.width())
}

// entries returns, for each link of the slices, its entry in the model's rows, or −1 for padding.
func (o *sweepOrder) entries() []int32 {
	entries := slices.Repeat([]int32{-1}, int(o.links))
	for _, s := range o.slices {
		for site, i := range o.members(s) {
			next := [2]uint32{s.earlier, 0} // among the later links, and the earlier
			for entry := o.rows.Start[i]; entry < o.rows.Start[i+1]; entry++ {
				link := &next[flag(o.colour[o.rows.Column[entry]] < o.colour[i])]
				entries[s.firstLink+*link*s.width()+uint32(site)] = entry
				*link++
			}
		}
	}
	return entries
}

// An int32 holds the sum of 32 fields below 2^(sliceEnergyBits+1), and an int64 twice any
// energy below 2^(sweepEnergyBits+1).
const sliceEnergyBits, sweepEnergyBits = 24, 60

// scaleEnergies gives a sweep and each slice the finest unit in which their sums fit, and
// returns the exponent of the sweep's.
func (o *sweepOrder) scaleEnergies(m *deviceModel) int {
	if m.precision.Wide || m.form.Scale.SumAbs == 0 {
		return 0
	}
	exponent := sweepEnergyBits - math.Ilogb(m.form.Scale.SumAbs/m.precision.Unit)
	for k, s := range o.slices {
		largest := 0.0
		for _, i := range o.members(s) {
			bound := math.Abs(m.form.Linear[i])
			for _, w := range o.rows.Value[o.rows.Start[i]:o.rows.Start[i+1]] {
				bound += math.Abs(w)
			}
			largest = max(largest, bound/m.precision.Unit)
		}
		if largest > 0 {
			o.slices[k].shift = uint32(max(0, exponent-(sliceEnergyBits-math.Ilogb(largest))))
		}
	}
	return exponent
}

// zeroVariable is the index of a word that the kernels of sweeps keep clear, past all variables.
func (m *deviceModel) zeroVariable() uint32 { return uint32(8 * bitBytes(m.form.N)) }

// linkWeight returns the change in a field when the neighbour of an entry is set.
func (m *deviceModel) linkWeight(entry int32) float64 {
	return m.form.Step() * m.form.Sparse.Value[entry] / m.precision.Unit
}

// loadSparse uploads the couplings twice: by row for jumps, and by slice for sweeps.
func loadSparse[F field](m *deviceModel, up *uploader) {
	s, a, g := m.form.Sparse, &m.arguments, &m.groupArguments
	a.rowStarts = upload(up, s.Start)
	a.rowLinks = uploadEach(up, len(s.Column), func(k int) link[F] { return link[F]{uint32(s.Column[k]), F(m.linkWeight(int32(k)))} })
	if up.err != nil {
		return
	}

	kind, kinds := m.sortSites()
	order := orderSweep(s, kind)
	if order.links > math.MaxUint32 {
		up.err = fmt.Errorf("%w: %d couplings are too many for a GPU", memory.ErrTooLarge, m.form.Couplings)
		return
	}
	exponent := order.scaleEnergies(m)
	g.energyExponent, g.energyUnit = uint64(exponent), math.Ldexp(1, -exponent)
	g.lowEnergy = m.form.Energy(make([]uint64, m.form.Words())) / m.energyUnit
	g.colourStarts, g.colours = upload(up, order.colourStarts), uint64(len(order.colourStarts)-1)
	m.slices, m.colourStarts = order.slices, order.colourStarts

	a.slices, a.sliceCount, a.sites = upload(up, order.slices), uint64(len(order.slices)), upload(up, order.sites)
	a.lowFields = uploadEach(up, len(order.sites), func(site int) F {
		i := order.sites[site]
		return lowField[F](m, int(i), s.Value[s.Start[i]:s.Start[i+1]], 1)
	})
	entries := order.entries()
	a.neighbours = uploadEach(up, len(entries), func(k int) uint32 {
		if entries[k] < 0 {
			return m.zeroVariable()
		}
		return uint32(s.Column[entries[k]])
	})
	a.weights = uploadEach(up, len(entries), func(k int) F {
		if entries[k] < 0 {
			return 0
		}
		return F(m.linkWeight(entries[k]))
	})
	if kinds != nil {
		m.loadTerms(up, order, kind, kinds)
	}
}

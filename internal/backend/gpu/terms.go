package gpu

import (
	"math"
	"slices"
)

// A model is bit-sliced if its couplings have one size and, written in spins, its linear terms have
// few sizes. The Δ of any flip is then one of a few levels: see kernels/bitslice.cuh.

// maxLevels keeps a group's thresholds within 16 KB.
const maxLevels = 128

// siteKind is sites that share their levels: their linear terms have one size, and their degrees one parity.
type siteKind struct {
	linear float64
	degree int // the highest
}

// levelsPerCount is the levels for each count of positive terms.
func (k siteKind) levelsPerCount() int { return 1 + int(flag(k.linear != 0)) }

func (k siteKind) levels() int { return (k.degree + 1) * k.levelsPerCount() }

// termWeight returns the size of a term, if all couplings have the size of the first.
func (m *deviceModel) termWeight() float64 { return math.Abs(m.linkWeight(0)) / 2 }

// linearTerm returns a variable's field, averaged over the states of its neighbours.
func (m *deviceModel) linearTerm(i int32) float64 {
	s, sum := m.form.Sparse, 0.0
	for entry := s.Start[i]; entry < s.Start[i+1] && !m.form.Spin; entry++ {
		sum += math.Copysign(0.5, s.Value[entry])
	}
	return (m.form.Linear[i] + sum*math.Abs(s.Value[0])) / m.precision.Unit
}

// sortSites returns each variable's place among the kinds. If the model cannot be bit-sliced, there are no kinds and all places are 0.
func (m *deviceModel) sortSites() (kind []uint8, kinds []siteKind) {
	s := m.form.Sparse
	kind = make([]uint8, m.form.N)
	if m.precision.Wide || len(s.Value) == 0 || s.Value[0] == 0 ||
		slices.ContainsFunc(s.Value, func(w float64) bool { return math.Abs(w) != math.Abs(s.Value[0]) }) {
		return kind, nil
	}
	levels := 0
	for i := range int32(m.form.N) {
		site := siteKind{math.Abs(m.linearTerm(i)), int(s.Start[i+1] - s.Start[i])}
		k := slices.IndexFunc(kinds, func(k siteKind) bool { return k.linear == site.linear && k.degree%2 == site.degree%2 })
		if k < 0 {
			k, kinds, levels = len(kinds), append(kinds, site), levels+site.levels()
		} else if site.degree > kinds[k].degree {
			kinds[k], levels = site, levels+site.levels()-kinds[k].levels()
		}
		if site.levels() > 1<<levelBits || levels > maxLevels {
			clear(kind)
			return kind, nil
		}
		kind[i] = uint8(k)
	}
	return kind, kinds
}

// listLevels returns the Δ of every level, and where those of each kind start.
func (m *deviceModel) listLevels(kinds []siteKind) (levels []float32, starts []int) {
	for _, k := range kinds {
		starts = append(starts, len(levels))
		for level := range k.levels() {
			count, sign := level/k.levelsPerCount(), float64(level%2*2-1)
			levels = append(levels, float32(float64(2*count-k.degree)*m.termWeight()+sign*k.linear))
		}
	}
	return levels, starts
}

// loadTerms uploads what the bit-sliced kernels read.
func (m *deviceModel) loadTerms(up *uploader, o *sweepOrder, kind []uint8, kinds []siteKind) {
	g, rows := &m.groupArguments, m.form.Sparse
	// Energies are multiples of 4 units, since measuring takes a quarter.
	inUnits := func(energy float64) int64 { return 4 * int64(math.Round(energy/g.energyUnit/4)) }
	levels, starts := m.listLevels(kinds)
	g.termEnergy = inUnits(m.termWeight())
	var terms [][4]uint32
	for _, s := range o.slices {
		members := o.members(s)
		k, degree := kinds[kind[members[0]]], o.degree(members[0])
		slice := bitSlice{
			linear: inUnits(k.linear), firstSite: s.firstSite, sites: s.sites, firstTerm: uint32(len(terms)), terms: uint32(degree),
			firstLevel: uint32(starts[kind[members[0]]] + (k.degree-degree)/2*k.levelsPerCount()),
		}
		if k.linear != 0 { // the kernel tells by this that the levels come in pairs
			slice.linear = max(slice.linear, 4)
		}
		terms = append(terms, make([][4]uint32, warp*ceilDiv(degree, 4))...)
		for site, i := range members {
			negative := flag(m.linearTerm(i) < 0)
			slice.negative |= uint32(negative) << site
			g.meanEnergy += (1 - 2*int64(negative)) * slice.linear / 2
			for _, w := range rows.Value[rows.Start[i]:rows.Start[i+1]] {
				g.meanEnergy -= int64(math.Copysign(1, w)) * g.termEnergy / 4
			}
			for t := range 4 * ceilDiv(degree, 4) {
				terms[int(slice.firstTerm)+t/4*warp+site][t%4] = o.term(i, t, degree)
			}
		}
		m.bitSlices = append(m.bitSlices, slice)
	}
	g.bitSlices, g.terms, g.levels, g.levelCount = upload(up, m.bitSlices), upload(up, terms), upload(up, levels), uint64(len(levels))
}

// term returns term t of a variable that is padded to a degree. Padding couples it to itself, which
// is always a positive term with one sign and never with the other. Half of it has each.
func (o *sweepOrder) term(i int32, t, degree int) uint32 {
	if t >= o.degree(i) {
		return uint32(i) | negativeTerm*uint32(flag(t < (o.degree(i)+degree)/2))
	}
	entry := int(o.rows.Start[i]) + t
	return uint32(o.rows.Column[entry]) | negativeTerm*uint32(flag(o.rows.Value[entry] < 0))
}

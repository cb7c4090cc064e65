package estimate

import (
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/problem"
)

// Updates that turn a state over whole make the marginals of a glass agree at ½, even when
// each chain is frozen in a valley of its own. So the draws are also judged on what a mirror
// image leaves alone: the products of coupled variables, and the variables once every draw
// has been turned to face one way.

// The strongest mostPartners of each variable are judged, which bounds the work on a dense model.
// So is a spanning forest, which has a coupling between any two sides of a connected part.
const mostPartners = 8

func mirrorFeatures(form *problem.Form) (features []feature) {
	type partner struct {
		j        int32
		strength float64
	}
	var partners []partner
	trees := make(problem.Forest, form.N)
	trees.Reset()
	for i := range form.N {
		features, partners = append(features, feature{int32(i), -1}), partners[:0]
		for j, w := range form.Row(i, i+1) {
			if trees.Join(int32(i), int32(j)) {
				features = append(features, feature{int32(i), int32(j)})
				continue
			}
			// The strongest are kept, in descending order.
			if at := len(partners); at < mostPartners || math.Abs(w) > partners[at-1].strength {
				for at > 0 && math.Abs(w) > partners[at-1].strength {
					at--
				}
				partners = slices.Insert(partners, at, partner{int32(j), math.Abs(w)})
				partners = partners[:min(len(partners), mostPartners)]
			}
		}
		for _, p := range partners {
			features = append(features, feature{int32(i), p.j})
		}
	}
	return features
}

// mirrorDisagreement finds the largest split R-hat of the features. As for the marginals, only
// the later half of a control chain counts.
func mirrorDisagreement(form *problem.Form, own, controls []*Chain) disagreement {
	list := traces(form, slices.Concat(own, controls), math.MaxInt)
	half := list[0].Count / 2
	if half < leastSplitDraws || form.N == 0 {
		return disagreement{rHat: math.NaN()}
	}
	features, columns := mirrorFeatures(form), newColumns(form, half, list[0].State(0))
	sums, squares, parts := make([]float64, len(features)), make([]float64, len(features)), 0.0
	for c, trace := range list {
		for first := 0; first <= half; first += half {
			if c >= len(own) && first == 0 {
				continue
			}
			columns.fill(trace, first)
			columns.addCounts(features, sums, squares)
			parts++
		}
	}
	// Even independent draws add 1/half to the square of R-hat.
	allowed := maxRHat*maxRHat - 1 + 1/float64(half)
	worst := disagreement{rHat: math.NaN(), limit: rHatLimit(allowed, int(parts), len(features))}
	for k, f := range features {
		sum, square := sums[k]/float64(half), squares[k]/float64(half*half)
		between, within := square-sum*sum/parts, max(0, sum-square)
		// A part's share is a multiple of 1/half, so a smaller variance than this is rounding.
		if between > 1/(4*float64(half*half)) {
			worst.consider(int(f.i), between/(parts-1), within/parts)
		}
	}
	return worst
}

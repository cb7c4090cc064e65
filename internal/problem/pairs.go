package problem

import "slices"

// mostPairedFactors is the longest product or table whose variables count as coupled. The pairs grow as its square.
const mostPairedFactors = 32

// Pairs lists the coupled pairs i < j of the user's variables, in order: those that share a
// coupling, a product of the objective or a table. A constraint couples nothing.
func (f *Form) Pairs() [][2]int32 {
	stated := f.Stated()
	pairs := make([][2]int32, 0, stated.Couplings)
	for i := range stated.N {
		for j := range stated.Row(i, i+1) {
			pairs = append(pairs, [2]int32{int32(i), int32(j)})
		}
	}
	if f.Encoding == nil {
		return pairs
	}
	f.eachPairedGroup(func(variables []int32) {
		for k, i := range variables {
			for _, j := range variables[:k] {
				if i != j {
					pairs = append(pairs, [2]int32{min(i, j), max(i, j)})
				}
			}
		}
	})
	slices.SortFunc(pairs, func(a, b [2]int32) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(pairs)
}

// MostPairs bounds the length of Pairs without listing them.
func (f *Form) MostPairs() float64 {
	among := func(n int) float64 { return float64(n) * float64(n-1) / 2 }
	pairs := float64(f.Stated().Couplings)
	if f.Encoding != nil {
		f.eachPairedGroup(func(variables []int32) { pairs += among(len(variables)) })
	}
	return min(pairs, among(f.Stated().N))
}

// eachPairedGroup visits the variables of each product and table of an encoded model that couples them.
func (f *Form) eachPairedGroup(visit func(variables []int32)) {
	var variables []int32
	for weight, factors := range f.Encoding.Statement.Products.All() {
		variables = variables[:0]
		for _, factor := range factors {
			variables = append(variables, factor.Variable)
		}
		if weight != 0 && len(variables) <= mostPairedFactors {
			visit(variables)
		}
	}
	for _, t := range f.Encoding.Statement.Tables {
		if len(t.Variables) <= mostPairedFactors {
			visit(t.Variables)
		}
	}
}

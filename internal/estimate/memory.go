package estimate

import (
	"github.com/gpusample/gpusample/internal/exact"
	"github.com/gpusample/gpusample/internal/problem"
)

// entryBytes is what one marginal, correlation or value of a distribution takes: in a result, and in the copies of its JSON.
const entryBytes = 300

// ResultBytes is the memory of a result and its JSON, for runs that hold so many draws in all.
func ResultBytes(form *problem.Form, draws float64, correlations bool) float64 {
	entries := float64(max(form.N, form.Stated().N)) + listedValues(form, draws)
	if correlations {
		entries += form.MostPairs()
	}
	return entryBytes * entries
}

// listedValues bounds the total length of the distributions.
func listedValues(form *problem.Form, draws float64) float64 {
	if !listsDistributions(form) {
		return 0
	}
	entries := 0.0
	for i := range form.Stated().N {
		if domain := form.Domain(i); listsWhole(domain) {
			entries += float64(domain.Size())
		} else {
			entries += min(float64(domain.Size()), draws)
		}
	}
	return entries
}

// listsWhole is false for a wide range of integers, of which only the values that were seen are listed.
func listsWhole(domain problem.Domain) bool {
	return domain.Size() <= exact.MaxDistribution || domain.Kind == problem.Categorical
}

// DiagnosticBytes is the working memory of the diagnostics of so many draws: their series, ranks and transforms.
func DiagnosticBytes(draws float64) float64 {
	const perDraw = 64
	return perDraw * draws
}

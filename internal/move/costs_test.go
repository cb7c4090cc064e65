package move_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// pricedBackend charges by the step alone, and less on a subset.
type pricedBackend struct {
	rf.Backend
	subsetShare float64
}

func (b pricedBackend) Cost(w rf.Workload) float64 {
	if w.SubsetSize > 0 {
		return b.subsetShare * w.Steps
	}
	return w.Steps
}

func TestPNSMustRepayItsRepeatedVisits(t *testing.T) {
	form := &problem.Form{N: 10_000}
	for share, wins := range map[float64]bool{1.0 / 3: false, 1.0 / 20: true} {
		costs := move.Costs{Form: form, Backend: pricedBackend{subsetShare: share}, Subsets: move.Subsets{}.WithDefaults(form.N)}
		require.Equal(t, wins, costs.Fastest(100, 0.5) == move.PNS)
	}
}

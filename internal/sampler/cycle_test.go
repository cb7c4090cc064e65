package sampler

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/cpu"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

func TestRareHostMovesAreBunchedAtTheSameRate(t *testing.T) {
	const legs, legSweeps, targetLegs = 4 * longestPeriod, 3, 2
	model := reference.Must(models.Generate("ising:4x4"))
	moves := move.NewModel(problem.Unwrap(model), reference.Must(cpu.New(model, rf.Config{})), move.Subsets{}.WithDefaults(16), 1)
	for rate, wantStops := range map[float64]int{0.001: 4, 0.02: 8, 0.3: legs / 2, 5: legs} {
		mixture, _ := moves.Mixture([]move.Use{{Update: move.Flip, Variant: move.WholeParts, Rate: rate}})
		require.EqualValues(t, 1, newCycle(mixture, false).period)
		c := newCycle(mixture, true)
		r := &Run{State: &State{Rungs: []Rung{{}, {Sweeps: legSweeps}}, TargetLegs: targetLegs}, mixtures: []cycle{c, c}}
		for rung, apart := range []int64{legSweeps * targetLegs, legSweeps} {
			tries, stops := 0.0, 0
			for leg := range int64(legs) {
				if now := r.mixtureNow(chainAt(leg*apart), rung).HostRate(); now > 0 {
					tries, stops = tries+now, stops+1
				}
			}
			require.InEpsilon(t, rate*legs, tries, 1e-9)
			require.Equal(t, wantStops, stops)
		}
	}
}

func chainAt(sweeps int64) *Chain {
	c := new(Chain)
	c.Sweeps = sweeps
	return c
}

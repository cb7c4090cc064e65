package cpu_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/cpu"
	"github.com/gpusample/gpusample/internal/backend/conformance"
	"github.com/gpusample/gpusample/internal/backend/conformance/conformancetest"
)

func TestConformance(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		conformancetest.Run(t, cpu.New, conformance.Thorough,
			conformance.Size{Variables: 16, Dense: true}, conformance.Size{Variables: 65, Dense: true},
			conformance.Size{Variables: 4097})
	})
}

// Only large models are swept in fixed point, and only small ones have exact laws.
func TestConformanceInFixedPoint(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		for _, c := range conformance.Cases(conformance.Size{Variables: 65, Dense: true}) {
			if strings.HasPrefix(c.Name, "dense/") {
				t.Run(c.Name, func(t *testing.T) { require.NoError(t, c.Run(cpu.NewInFixedPoint, conformance.Thorough/2)) })
			}
		}
	})
}

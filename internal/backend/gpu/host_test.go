//go:build linux

package gpu_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/backend/driver/drivertest"
	"github.com/gpusample/gpusample/internal/backend/gpu"
	"github.com/gpusample/gpusample/internal/move"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/internal/sampler"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkEasyJob is "sample random:2000,degree=20 --beta 0.2 --temper off --seed 1", without the minute's
// limit, which the stand-in would meet. It counts one run, and times the host in replays of it.
func BenchmarkEasyJob(b *testing.B) {
	drivertest.RequireStandIn(b)
	const beta = 0.2
	form := problem.Unwrap(reference.Must(models.Generate("random:2000,degree=20")))
	spec := sampler.Spec{
		Beta: beta, Ladder: []float64{beta}, Seed: 1, Warmup: sampler.AutoWarmup, Updates: move.Selection{Auto: true},
		UntilConverged: true, Time: time.Hour,
	}
	sample := func() (state *sampler.State, host time.Duration, kernels float64) {
		device, err := gpu.OpenPriced(form, rf.Config{MaxBeta: beta})
		require.NoError(b, err)
		defer func() { require.NoError(b, device.Close()) }()
		began := processorTime(b)
		run, err := sampler.Start(b.Context(), form, device, 1, spec)
		require.NoError(b, err)
		require.NoError(b, run.Go(b.Context(), sampler.Hooks{}))
		require.Equal(b, sampler.Converged, run.Stop)
		return run.State, processorTime(b) - began, device.Nanoseconds
	}

	file := filepath.Join(b.TempDir(), "counts")
	b.Setenv("CUDASIM_COUNTS", file)
	b.Setenv("CUDASIM_TAPE", "record")
	recorded, _, kernels := sample()
	var counts map[string]float64
	require.NoError(b, json.Unmarshal(reference.Must(os.ReadFile(file)), &counts))

	b.Setenv("CUDASIM_TAPE", "replay")
	var host time.Duration
	for b.Loop() {
		state, spent, _ := sample()
		require.Equal(b, recorded.Chains[0].Draws, state.Chains[0].Draws)
		host += spent
	}
	b.ReportMetric(float64(len(recorded.Chains)), "chains")
	b.ReportMetric(float64(recorded.WarmupSweeps+recorded.Goal), "sweeps")
	b.ReportMetric(counts["calls"], "calls")
	b.ReportMetric(counts["launches"], "launches")
	b.ReportMetric(host.Seconds()*1e3/float64(b.N), "host-ms")
	b.ReportMetric(kernels/1e6, "kernel-ms")
	b.ReportMetric(float64(host)/float64(b.N)/kernels, "host/kernels")
}

//go:build linux

package gpu_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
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

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// processorTime is in nanoseconds.
func processorTime(b *testing.B) float64 {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return float64(usage.Utime.Nano() + usage.Stime.Nano())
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
	file := filepath.Join(b.TempDir(), "counts")
	b.Setenv("CUDASIM_COUNTS", file)
	// The host's time is the process's, less that of its calls of the stand-in.
	sample := func() (state *sampler.State, counts map[string]float64, host, kernels float64) {
		began := processorTime(b)
		device, err := gpu.OpenPriced(form, rf.Config{MaxBeta: beta})
		require.NoError(b, err)
		run, err := sampler.Start(b.Context(), form, device, 1, spec)
		require.NoError(b, err)
		require.NoError(b, run.Go(b.Context(), sampler.Hooks{}))
		require.Equal(b, sampler.Converged, run.Stop)
		require.NoError(b, device.Close())
		host = processorTime(b) - began
		require.NoError(b, json.Unmarshal(reference.Must(os.ReadFile(file)), &counts))
		require.NoError(b, os.Remove(file))
		return run.State, counts, host - counts["nanoseconds"], device.Nanoseconds
	}

	b.Setenv("CUDASIM_TAPE", "record")
	recorded, counts, _, kernels := sample()
	b.Setenv("CUDASIM_TAPE", "replay")
	var hosts, verdicts, rests []float64
	for b.Loop() {
		state, _, host, _ := sample()
		require.Equal(b, recorded.Chains[0].Draws, state.Chains[0].Draws)
		began := processorTime(b)
		sampler.Summarize(form, 1, state)
		verdict := processorTime(b) - began
		hosts, verdicts, rests = append(hosts, host), append(verdicts, verdict), append(rests, host-verdict)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(recorded.Chains)), "chains")
	b.ReportMetric(float64(recorded.WarmupSweeps+recorded.Goal), "sweeps")
	b.ReportMetric(counts["calls"], "calls")
	b.ReportMetric(counts["launches"], "launches")
	b.ReportMetric(median(hosts)/1e6, "host-ms")
	b.ReportMetric(median(verdicts)/1e6, "verdict-ms")
	b.ReportMetric(kernels/1e6, "kernel-ms")
	b.ReportMetric(median(hosts)/kernels, "host/kernels")
	b.ReportMetric(median(rests)/kernels, "rest/kernels")
}

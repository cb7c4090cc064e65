package sampler

import (
	"fmt"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// checkMemory refuses a run of this many rungs that cannot fit, up to and including its summary.
func (r *Run) checkMemory(rungs int) error {
	s, chains := &r.Spec, float64(r.Spec.OwnChains)+float64(r.controls())
	draws := float64(s.drawLimit(r.form.Words()))
	if s.Sweeps > 0 {
		draws = min(draws, float64(s.Sweeps))
	}
	replicas := chains * float64(rungs) * float64(r.info.ReplicaBytes)
	device := replicas + chains*float64(r.info.TallyBytes)
	// A pause copies every replica to the host.
	host := replicas + chains*r.chainBytes(rungs, draws) + r.fixedBytes() + estimate.ResultBytes(r.form, chains*draws, s.Correlations)
	what := fmt.Sprintf("a run of %d chains, %d rungs and %.0f draws a chain", s.OwnChains, rungs, draws)
	return capability.PlacementOf(r.backend).CheckMemory(what, host, r.hostFree, device, r.info.FreeBytes)
}

// chainBytes is what the host records of one chain.
func (r *Run) chainBytes(rungs int, draws float64) float64 {
	const perDraw, perBridge, perRung = 160, 64, 400 // the diagnostics; of a batch; bookkeeping
	n, words, batches := float64(r.form.N), float64(r.form.Words()), float64(r.Spec.batchLimit(r.form.N))
	// Draws are copied when their list grows, and a list of batches is a batch too long while it is merged.
	return draws*(2*8*words+perDraw) + (batches+1)*8*n + float64(rungs)*(perBridge*batches+perRung)
}

// fixedBytes does not grow with the chains: the workers' buffers and the moves' tables.
func (r *Run) fixedBytes() float64 {
	const (
		workerBytes       = 64      // for each variable
		moveBytes         = 64      // for each variable and coupling
		mostMoveCouplings = 1 << 23 // past which no move has a table
	)
	n, couplings := float64(r.form.N), float64(r.form.Couplings)
	bytes := n * workerBytes * float64(min(r.threads, r.Spec.OwnChains))
	if r.Spec.Updates.Any() && couplings <= mostMoveCouplings {
		bytes += moveBytes * (n + couplings)
	}
	return bytes
}

// CheckFits refuses a stored run that cannot go on to the end of its budget, which may have grown.
func (s *State) CheckFits(form *problem.Form, backend rf.Backend, threads int) error {
	r := &Run{State: s, form: form, backend: backend, info: backend.Info(), threads: threads}
	// What was read from the checkpoint is part of the run, and is no longer free.
	r.hostFree = memory.Available()
	for _, c := range s.Chains {
		r.hostFree += 8*int64(len(c.Draws.States)+len(c.Draws.Energies)+len(c.Batches.List)*form.N) + int64(len(c.Replicas))*r.info.ReplicaBytes
	}
	return r.checkMemory(len(s.Rungs))
}

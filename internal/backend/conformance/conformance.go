// Package conformance checks an [rf.Backend] against its contract and against
// exact answers. The same cases serve the CPU, the GPU and the selftest command.
package conformance

import (
	"fmt"

	"github.com/gpusample/gpusample/internal/reference"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// Open loads a model on the back end under test.
type Open func(*models.Model, rf.Config) (rf.Backend, error)

// Effort scales the samples that a case draws. The thresholds stay the same.
type Effort int

// The usual efforts. Any positive number will do.
const (
	Light    Effort = 1  // for a simulated GPU, and under the race detector
	Thorough Effort = 16 // enough to see a bias of a few per cent in one move
)

// rate is for each statistical check. The suite makes fewer than 10,000, so it
// fails a correct back end with probability below 10⁻⁵.
const rate reference.Rate = 1e-9

// Case is one named check.
type Case struct {
	Name string
	// Essential marks the few cases that between them reach every kernel.
	Essential bool
	check     func(trial) error
}

// trial is what a case runs on.
type trial struct {
	open   Open
	effort int
}

// Run returns what the back end did wrong, if anything. A panic counts.
func (c Case) Run(open Open, effort Effort) error {
	return catchPanic(func() error { return c.check(trial{open, int(max(effort, Light))}) })
}

func catchPanic(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return f()
}

// Size is a size of model at which a back end changes its layout or kernel.
type Size struct {
	Variables int
	Dense     bool
}

var sizes = []Size{
	{1, false}, {2, true}, {31, true}, {31, false}, {33, true}, {33, false}, {64, true}, {64, false},
	{257, true}, {257, false}, {1025, true}, {1025, false}, {66_000, false},
}

// Cases returns the suite, with any sizes beyond the usual ones.
func Cases(more ...Size) []Case {
	var cases []Case
	add := func(name string, essential bool, check func(trial) error) {
		cases = append(cases, Case{name, essential, check})
	}
	add("contract/info", false, info)
	add("contract/tallies", false, tallies)
	add("contract/snapshots", false, snapshots)
	add("contract/bad input", false, badInput)
	for _, dense := range []bool{true, false} {
		layout := layoutName(dense)
		within := func(name string, essential bool, check func(trial, bool) error) {
			add(layout+"/"+name, essential, func(t trial) error { return check(t, dense) })
		}
		for _, k := range kinds {
			add(layout+"/replay/"+k.name, k.essential, func(t trial) error { return replayKind(t, k, dense) })
		}
		within("race", true, race)
		within("transition law", true, transitionLaw)
		within("accounts", false, energySumMatchesTallies)
		within("keys", false, keys)
		within("repeatable", false, repeatable)
		within("cold", true, cold)
		within("cold probes", false, coldProbes)
		within("long holds", false, longHolds)
		within("forbidden moves", false, forbiddenMoves)
		within("rare moves", false, rareMoves)
		within("drift", false, drift)
		within("ergodic sweeps", false, ergodicSweeps)
		within("full grid", true, fullGrid)
		within("sequences", true, sequences)
		within("excursions", true, excursions)
	}
	for _, size := range append(more[:len(more):len(more)], sizes...) {
		name := fmt.Sprintf("%s/size/%d", layoutName(size.Dense), size.Variables)
		add(name, size.Variables > 256, func(t trial) error { return replaySize(t, size) })
	}
	add("sparse/signed law", true, signedLaw)
	add("sparse/signed stars", true, signedStars)
	add("sparse/independent lanes", true, independentLanes)
	add("sparse/draws", true, draws)
	add("sparse/group layouts", true, groupLayouts)
	add("dense/widest blocks", true, widestBlocks)
	add("sparse/tree", true, tree)
	add("dense/Curie-Weiss", true, curieWeiss)
	return cases
}

func layoutName(dense bool) string {
	if dense {
		return "dense"
	}
	return "sparse"
}

var rules = []mh.Rule{mh.Metropolis, mh.Barker}

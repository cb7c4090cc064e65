package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gpusample/gpusample/internal/estimate"
	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/sampler"
)

// Checkpoint is all that a directory knows of its run at one moment.
type Checkpoint struct {
	Backend, Device string
	LoadTime        time.Duration
	Every           time.Duration // between checkpoints; 0 is the default
	// States has one for a sampled run, and those that were pooled for a merged one.
	States []*sampler.State
	// Summary is nil until the run is finished. It is stored so that a later
	// release shows the same figures and verdict.
	Summary *estimate.Summary

	checksum string // of the file that it was read from
}

// CheckResultFits refuses a checkpoint whose result cannot fit in memory, with its summary if that is still to be made.
func (c *Checkpoint) CheckResultFits(what string, form *problem.Form) error {
	draws, correlations := 0.0, false
	for _, state := range c.States {
		_, each := state.SampleSize()
		draws, correlations = draws+float64(each)*float64(len(state.Chains)), correlations || state.Spec.Correlations
	}
	bytes := estimate.ResultBytes(form, draws, correlations)
	if c.Summary == nil {
		bytes += estimate.DiagnosticBytes(draws)
	}
	return memory.Check(what, bytes)
}

// By default checkpoints are a minute apart, or more if they would take over
// one part in checkpointShare of the run.
const (
	usualInterval   = time.Minute
	checkpointShare = 200
	longestInterval = 30 * time.Minute // one stall of the disk must not put hours at risk
	leastInterval   = time.Millisecond // or the workers could be halted before they begin
)

// Interval returns the time until the next checkpoint, given how long the last one took.
func (c *Checkpoint) Interval(took time.Duration) time.Duration {
	return max(leastInterval, cmp.Or(c.Every, min(max(usualInterval, checkpointShare*took), longestInterval)))
}

func checkpointFile(number int) string { return fmt.Sprintf("checkpoint-%06d.cbor", number) }

func checkpointNumber(name string) (int, bool) {
	number, err := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(name, "checkpoint-"), ".cbor"))
	return number, err == nil && number >= 0 && name == checkpointFile(number)
}

// Save stores a checkpoint, and then removes all but it and the good one before.
func (d *Dir) Save(c *Checkpoint) error {
	previous := d.good
	if err := writeCheckpoint(d.file(checkpointFile(previous+1)), d.Manifest, c); err != nil {
		return err
	}
	d.good++
	d.remove(func(name string) bool {
		number, ok := checkpointNumber(name)
		return ok && number < previous
	})
	return nil
}

// checkpoints returns the numbers of those that are stored, newest first.
func (d *Dir) checkpoints() ([]int, error) {
	entries, err := os.ReadDir(d.Path)
	if err != nil {
		return nil, err
	}
	var numbers []int
	for _, entry := range entries {
		if number, ok := checkpointNumber(entry.Name()); ok {
			numbers = append(numbers, number)
		}
	}
	if numbers == nil {
		return nil, damaged(d.Path, errors.New("it has no checkpoint"))
	}
	slices.SortFunc(numbers, func(a, b int) int { return b - a })
	return numbers, nil
}

// Latest reads the newest checkpoint. It never settles for an older one, whose
// result would not be the one that was printed.
func (d *Dir) Latest(form *problem.Form) (*Checkpoint, error) {
	const tries = 10 // a process that is running removes old checkpoints
	for try := 1; ; try++ {
		numbers, err := d.checkpoints()
		if err != nil {
			return nil, err
		}
		var c *Checkpoint
		if d.Manifest.Merged != nil {
			c, err = d.latestMerge(form, numbers)
		} else if c, err = d.readCheckpoint(numbers[0], form); errors.Is(err, errDamaged) && len(numbers) > 1 {
			return nil, fmt.Errorf("%w; resuming %s goes back to the checkpoint before it", err, d.Path)
		}
		if !errors.Is(err, fs.ErrNotExist) || try == tries {
			return c, err
		}
	}
}

// Recover reads the newest checkpoint that is sound, for the holder of the lock.
// It sets newer ones aside under other names, and returns what is wrong with them.
func (d *Dir) Recover(form *problem.Form) (c *Checkpoint, faults []error, err error) {
	numbers, err := d.checkpoints()
	if err != nil {
		return nil, nil, err
	}
	for k, number := range numbers {
		c, err = d.readCheckpoint(number, form)
		if errors.Is(err, errDamaged) {
			faults = append(faults, err)
			continue
		}
		for _, newer := range numbers[:k] {
			if path := d.file(checkpointFile(newer)); err == nil {
				err = os.Rename(path, path+".damaged")
			}
		}
		d.good = number
		return c, faults, err
	}
	return nil, nil, fmt.Errorf("no checkpoint is sound: %w", errors.Join(faults...))
}

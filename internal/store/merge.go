package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/memory"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/internal/sampler"
)

// Merged is several runs pooled.
type Merged struct {
	Form       *problem.Form
	Checkpoint *Checkpoint
	Dir        *Dir // where it is kept, still locked; nil if nowhere
}

// Merge pools the runs in some directories, and keeps the result in out unless that is empty.
func Merge(ctx context.Context, dirs []string, out string, threads int) (*Merged, error) {
	if err := checkApart(dirs, out); err != nil {
		return nil, err
	}
	in := mergeInput{backends: map[string]bool{}, devices: map[string]bool{}}
	for _, dir := range dirs {
		if err := cmp.Or(ctx.Err(), in.read(dir)); err != nil {
			return nil, err
		}
	}
	if in.parts == nil {
		return nil, refusef("there is nothing to merge: no directory that was given holds a run")
	}
	if err := in.parts.order(); err != nil {
		return nil, err
	}
	pooled, warnings := in.parts.choose()
	c := &Checkpoint{Backend: joinKeys(in.backends), Device: joinKeys(in.devices)}
	for _, p := range pooled {
		c.States = append(c.States, p.State)
	}
	if err := c.CheckResultFits("the merged result", in.form); err != nil {
		return nil, err
	}
	c.Summary = sampler.Summarize(in.form, threads, c.States...)
	c.Summary.Warnings = slices.Concat(in.parts.missing(), in.notBegun, warnings, c.Summary.Warnings)
	merged := &Merged{Form: in.form, Checkpoint: c}
	if out == "" {
		return merged, nil
	}
	var err error
	if merged.Dir, err = Prepare(out); err != nil {
		return nil, err
	}
	if err := merged.keep(ctx, in.sources, in.parts); err != nil {
		merged.Dir.Close()
		return nil, err
	}
	return merged, nil
}

func checkApart(dirs []string, path string) error {
	out, err := os.Stat(path)
	for k := 0; err == nil && k < len(dirs); k++ {
		if in, err := os.Stat(dirs[k]); err == nil && os.SameFile(in, out) {
			return refusef("MergeOptions.Dir %s is also one of the directories to merge", path)
		}
	}
	return nil
}

// keep stores the merge. If a scheduler has run the command before, the stored merge stands.
func (m *Merged) keep(ctx context.Context, sources []Source, inputs parts) (err error) {
	if err := m.Dir.Lock(ctx); err != nil {
		return err
	}
	slices.SortFunc(sources, func(a, b Source) int { return strings.Compare(a.Checkpoint, b.Checkpoint) })
	manifest := Manifest{Options: map[string]string{"beta": FormatBeta(m.Checkpoint.States[0].Spec.Beta)}, Merged: sources}
	switch {
	case m.Dir.Manifest == nil:
		return m.Dir.Create(m.Form, manifest, m.Checkpoint)
	case slices.EqualFunc(m.Dir.Manifest.Merged, sources, func(a, b Source) bool { return a.Checkpoint == b.Checkpoint }):
		m.Checkpoint, err = m.Dir.Latest(m.Form)
		return err
	}
	return m.replace(manifest, inputs)
}

// mergeInput is what the directories hold. Only the first one's model is read.
type mergeInput struct {
	first             *Dir
	form              *problem.Form
	sources           []Source
	parts             parts
	backends, devices map[string]bool
	notBegun          []string // warnings
}

func (in *mergeInput) read(path string) error {
	dir, err := Open(path)
	if errors.Is(err, ErrNotBegun) {
		in.notBegun = append(in.notBegun, fmt.Sprintf("%s is unfinished: it holds no run yet, and is left out. Run its command again.", path))
		return nil
	}
	if err != nil {
		return err
	}
	if in.first == nil {
		if in.form, err = dir.Model(); err != nil {
			return err
		}
		in.first = dir
	}
	if how := dir.Manifest.Model.Difference(in.first.Manifest.Model); how != "" {
		return refusef("%s is a run of another model than %s: %s", path, in.first.Path, how)
	}
	// Shards that are each too small to be checked add up.
	if err := memory.CheckHeadroom("merging " + path); err != nil {
		return err
	}
	checkpoint, err := dir.Latest(in.form)
	if err != nil {
		return err
	}
	for _, state := range checkpoint.States {
		state.DropCaches()
		in.parts = append(in.parts, part{state, path})
		if beta, first := state.Spec.Beta, in.parts[0].State.Spec.Beta; beta != first {
			return refusef("%s is a run at another beta than %s: β = %v, not %v", path, in.first.Path, beta, first)
		}
	}
	in.sources = append(in.sources, Source{Dir: path, Checkpoint: checkpoint.checksum})
	addKeys(in.backends, checkpoint.Backend)
	addKeys(in.devices, checkpoint.Device)
	return nil
}

// A merged run names each of its back ends and devices once.
const keySeparator = " + "

func addKeys(set map[string]bool, joined string) {
	for key := range strings.SplitSeq(joined, keySeparator) {
		set[key] = true
	}
}

func joinKeys(set map[string]bool) string {
	return strings.Join(slices.Sorted(maps.Keys(set)), keySeparator)
}

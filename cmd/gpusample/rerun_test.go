package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/reference"
)

// slurmStudy runs the tasks of Slurm arrays, in a directory of its own.
type slurmStudy struct {
	*testing.T
	flags string // in which TASK stands for the task's index, and PADDED for it in two digits
}

func newSlurmStudy(t *testing.T, flags string) slurmStudy {
	t.Chdir(t.TempDir())
	return slurmStudy{t, flags}
}

func (s slurmStudy) runTask(array []int, index int) outcome {
	step := 1
	if len(array) > 1 {
		step = array[1] - array[0]
	}
	for name, value := range map[string]int{"ID": index, "COUNT": len(array), "MIN": array[0], "MAX": slices.Max(array), "STEP": step} {
		s.Setenv("SLURM_ARRAY_TASK_"+name, fmt.Sprint(value))
	}
	flags := strings.NewReplacer("PADDED", fmt.Sprintf("%02d", index), "TASK", fmt.Sprint(index)).Replace(s.flags)
	return invoke(s.T, "", strings.Fields("sample ising:2x2 --method rf --temper off --sweeps 20 --chains 16 --seed 1 --backend cpu "+flags)...)
}

// submit runs an array, but for the tasks that fail before they start.
func (s slurmStudy) submit(array []int, failed ...int) {
	for _, index := range array {
		if !slices.Contains(failed, index) {
			got := s.runTask(array, index)
			require.Zero(s, got.status, got.stderr)
		}
	}
}

// forgetArray makes the study one that the first release stored.
func (s slurmStudy) forgetArray() {
	for _, file := range reference.Must(filepath.Glob("study/*/array.json")) {
		require.NoError(s, os.Remove(file))
	}
}

func (s slurmStudy) merge() outcome {
	got := invoke(s.T, "", slices.Concat([]string{"merge", "--out", "merged"}, reference.Must(filepath.Glob("study/*")))...)
	require.Zero(s, got.status, got.stderr)
	return got
}

const byShard, byTask = " --out study/shard-{shard}", " --out study/task-TASK"

func TestARerunOfFailedTasksCompletesTheStudy(t *testing.T) {
	for name, c := range map[string]struct {
		flags         string
		array, failed []int
		unrecorded    bool
	}{
		"from 1":                   {"--shard auto/4" + byShard, []int{1, 2, 3, 4}, []int{3}, false},
		"from 1, the last":         {"--shard auto/4" + byShard, []int{1, 2, 3, 4}, []int{4}, false},
		"no count, task 0":         {"--shard auto" + byShard, []int{0, 1, 2, 3}, []int{0}, false},
		"no count, a list":         {"--shard auto" + byShard, []int{1, 2, 3, 4, 5}, []int{1, 2, 5}, false},
		"a step":                   {"--shard auto" + byShard, []int{10, 20, 30, 40}, []int{20, 40}, false},
		"named by task":            {"--shard auto" + byTask, []int{1, 2, 3, 4}, []int{3}, false},
		"padded":                   {"--shard auto --out study/task-PADDED", []int{1, 2, 3, 4}, []int{3}, false},
		"padded, but not this one": {"--shard auto --out study/task-PADDED", []int{7, 8, 9, 10}, []int{10}, false},
		"its index comes twice":    {"--shard auto/4 --out study/task-TASK-beta2", []int{1, 2, 3, 4}, []int{2}, false},
		"unrecorded":               {"--shard auto/4" + byShard, []int{0, 1, 2, 3}, []int{2}, true},
		"unrecorded, no count":     {"--shard auto" + byShard, []int{0, 1, 2, 3}, []int{0}, true},
		"unrecorded, task by name": {"--shard auto/4" + byTask, []int{1, 2, 3, 4}, []int{3}, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSlurmStudy(t, c.flags)
			s.submit(c.array, c.failed...)
			if c.unrecorded {
				s.forgetArray()
			}
			assert.Contains(t, s.merge().stderr, "missing")
			s.submit(c.failed)
			got := s.merge()
			assert.NotContains(t, got.stderr, "missing")
			assert.Contains(t, got.stdout, "16 chains")
		})
	}
}

func TestARerunThatMayBeTheWrongShardIsRefused(t *testing.T) {
	s, array := newSlurmStudy(t, "--shard auto/4"+byShard), []int{1, 2, 3, 4}
	s.submit(array, 3)
	refused := func(rerun []int, words string) {
		t.Helper()
		got := s.runTask(rerun, rerun[0])
		assert.Equal(t, exitUsage, got.status)
		assert.Contains(t, got.stderr, words)
	}
	refused([]int{0}, "--array=1-4:1")
	refused([]int{2}, "Shard 2/4 is not, and it is task 3")
	s.forgetArray()
	refused([]int{3}, "shard 2/4 is not")
	refused([]int{3, 4}, "has a task 4")
	s.submit(array)
	assert.NotContains(t, s.merge().stderr, "missing")
}

func TestALoneTaskThatFindsNoStudyIsRefused(t *testing.T) {
	s := newSlurmStudy(t, "--shard auto --out study/job100-TASK")
	s.submit([]int{0, 1, 2, 3}, 2)
	s.flags = "--shard auto --out study/job101-TASK"
	got := s.runTask([]int{2}, 2)
	assert.Equal(t, exitUsage, got.status)
	assert.Contains(t, got.stderr, "task 2 is alone in its array")

	// A study of one task that is already stored still resumes.
	for _, out := range []string{" --out whole", " --out one/TASK", " --out only/{shard}"} {
		s.flags = "--shard auto/1" + out
		s.submit([]int{2})
		s.flags = "--shard auto" + out
		assert.Contains(t, s.runTask([]int{2}, 2).stderr, "is finished", out)
	}
}

func TestAStudyCanBeSubmittedInParts(t *testing.T) {
	s := newSlurmStudy(t, "--shard auto/4"+byShard)
	s.submit([]int{2, 3})
	s.submit([]int{0, 1})
	assert.NotContains(t, s.merge().stderr, "missing")
}

func TestAnArrayThatNeverRanIsNotRemembered(t *testing.T) {
	s := newSlurmStudy(t, "--chains 1 --shard auto"+byShard)
	require.Equal(t, exitUsage, s.runTask([]int{0, 1, 2, 3}, 0).status)
	s.flags = "--shard auto" + byShard
	assert.Contains(t, s.runTask([]int{0, 1}, 0).stderr, "shard 0/2")
}

package shard

import (
	"errors"
	"fmt"

	"github.com/gpusample/gpusample/internal/store"
)

// slurmTask is a task of a Slurm array. The array is a whole study, or a rerun of some of its tasks.
type slurmTask struct {
	index, tasks      int
	first, last, step int
}

func readSlurmTask(env *environment, index, tasks int) slurmTask {
	return slurmTask{index, tasks, env.number("SLURM_ARRAY_TASK_MIN"), env.number("SLURM_ARRAY_TASK_MAX"), max(1, env.number("SLURM_ARRAY_TASK_STEP"))}
}

func (t slurmTask) isRange() bool {
	return (t.index-t.first)%t.step == 0 && (t.last == 0 || (t.last-t.first)/t.step == t.tasks-1)
}

// shard finds the task's shard among count, which is 0 if it was not given. out is where shards are kept.
func (t slurmTask) shard(count int, out string) (Task, error) {
	if count == t.tasks {
		return t.inWholeArray()
	}
	stored := readStudy(out, t, count)
	switch {
	case count == 0 && stored.count == 0 && t.tasks == 1 && t.index > 1 && out != "":
		return Task{}, fmt.Errorf("task %d is alone in its array, as in a rerun, but no other shard is stored beside its directory: "+
			"give the shard as I/N, or auto/1 to run the whole study", t.index)
	case count == 0 && stored.count <= t.tasks:
		return t.inWholeArray()
	case stored.array != nil:
		task, err := t.in(*stored.array)
		if err == nil {
			err = stored.checkNotAShardsNumber(t, task.Index)
		}
		return task, err
	case stored.count == 0: // a study that is submitted in parts
		return Task{Index: t.index, Count: count, Scheduler: slurm}, nil
	}
	return Task{Index: t.index, Count: stored.count, Scheduler: slurm}, stored.checkNumberedFromZero(t)
}

func (t slurmTask) inWholeArray() (Task, error) {
	if !t.isRange() {
		return Task{}, errors.New("this Slurm array is a list of indices, not a range, so it cannot number a whole study: " +
			"give auto/N with more shards than tasks, which takes each index as a shard's number")
	}
	array := store.Array{First: t.first, Step: t.step, Count: t.tasks}
	task, err := t.in(array)
	task.array = &array
	return task, err
}

func (t slurmTask) in(a store.Array) (Task, error) {
	position := (t.index - a.First) / a.Step
	if t.index < a.First || (t.index-a.First)%a.Step != 0 || position >= a.Count {
		return Task{}, fmt.Errorf("task %d is not one of the study's, which was submitted as --array=%d-%d:%d", t.index, a.First, a.First+(a.Count-1)*a.Step, a.Step)
	}
	return Task{Index: position, Count: a.Count, Scheduler: slurm}, nil
}

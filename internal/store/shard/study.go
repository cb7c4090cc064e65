package shard

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gpusample/gpusample/internal/store"
)

// Placeholder stands for the shard's number in the name of a directory.
const Placeholder = "{shard}"

// Dir returns the directory of a shard.
func Dir(out string, index int) string {
	return strings.ReplaceAll(out, Placeholder, strconv.Itoa(index))
}

// Record notes a whole Slurm array in the task's directory, for later reruns of some of its tasks.
func (t Task) Record(out string) {
	if t.array != nil && out != "" {
		store.RecordArray(Dir(out, t.Index), t.Index, *t.array)
	}
}

// study is the shards that earlier tasks have stored.
type study struct {
	count int          // 0 if there are none
	array *store.Array // the latest that ran them all; nil if none was recorded
	dirs  map[int]*store.Dir
}

// readStudy looks for shards of count beside a task's own. Without a count it takes the largest that it finds,
// unless the task's array, of two tasks or more, has run as a whole study before.
func readStudy(out string, t slurmTask, count int) (s study) {
	namedByTask := !strings.Contains(out, Placeholder)
	var newest store.StoredShard
	for _, found := range storedBeside(out, t.index) {
		shard, number := found.shard, found.number
		switch {
		case count == 0 && shard.Count == t.tasks && t.tasks > 1:
			return study{count: t.tasks}
		case count != 0 && shard.Count != count || shard.Count < s.count:
			continue
		case shard.Count > s.count:
			s, newest = study{count: shard.Count, dirs: map[int]*store.Dir{}}, store.StoredShard{}
		}
		s.dirs[shard.Index] = found.dir
		if shard.Array == nil && namedByTask && s.array == nil && (number == shard.Index || number == shard.Index+1) {
			s.array = &store.Array{First: number - shard.Index, Step: 1, Count: shard.Count}
		}
		if shard.Array != nil && !shard.Recorded.Before(newest.Recorded) {
			s.array, newest = shard.Array, shard
		}
	}
	return s
}

func (s study) finished(index int) bool { return s.dirs[index] != nil && s.dirs[index].Finished() }

// checkNumberedFromZero is for a study that has no record of its array. A rerun then takes each index as
// a shard's number, and is refused if the stored shards suggest that the array was numbered otherwise.
func (s study) checkNumberedFromZero(t slurmTask) error {
	const advice = "The study has no record of how its array was numbered: submit the whole array again, which redoes no work, or give the shard as I/N"
	if t.first == 0 {
		return nil
	}
	if last := max(t.last, t.index); last >= s.count {
		return fmt.Errorf("this array has a task %d, and the shards are numbered from 0 to %d. %s", last, s.count-1, advice)
	}
	if !s.finished(t.index) {
		return nil
	}
	for other := range s.count {
		if (other < t.first || other > t.last) && !s.finished(other) {
			return fmt.Errorf("task %d would be shard %[1]d, which is finished, while shard %d/%d is not. %s", t.index, other, s.count, advice)
		}
	}
	return nil
}

// checkNotAShardsNumber refuses a task that has nothing to do, if its index is the number of a shard
// that has. A merge names missing shards, which are easily taken for tasks.
func (s study) checkNotAShardsNumber(t slurmTask, shard int) error {
	itsTask := s.array.First + t.index*s.array.Step
	if t.index >= s.count || itsTask >= t.first && itsTask <= t.last || !s.finished(shard) || s.finished(t.index) {
		return nil
	}
	return fmt.Errorf("task %d is shard %d/%d, which is finished. Shard %[1]d/%[3]d is not, and it is task %d", t.index, shard, s.count, itsTask)
}

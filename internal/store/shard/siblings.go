package shard

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusample/gpusample/internal/store"
)

// sibling is a stored shard, and the number in the name of its directory.
type sibling struct {
	dir    *store.Dir
	shard  store.StoredShard
	number int
}

var digitRun = regexp.MustCompile(`\d+`)

// storedBeside returns the shards whose directories are named like out, which is that of task index.
// A script that has no placeholder in out puts the task's index there, perhaps padded with zeros.
func storedBeside(out string, index int) []sibling {
	if strings.Contains(out, Placeholder) {
		return storedMatching(out)
	}
	// Another number in the name may equal the index, so try each, from the last.
	for _, at := range slices.Backward(digitRun.FindAllStringIndex(out, -1)) {
		if number, err := strconv.Atoi(out[at[0]:at[1]]); err != nil || number != index {
			continue
		}
		found := slices.DeleteFunc(storedMatching(out[:at[0]]+Placeholder+out[at[1]:]), func(s sibling) bool {
			array := s.shard.Array
			return array != nil && s.number != array.First+s.shard.Index*array.Step
		})
		if slices.ContainsFunc(found, func(s sibling) bool { return s.number != index }) {
			return found
		}
	}
	dir, _ := store.Open(out) // one that cannot be read holds no shard
	if shard, ok := dir.Shard(); ok {
		return []sibling{{dir, shard, index}}
	}
	return nil
}

// storedMatching returns the shards in directories that have some number in place of the pattern's placeholder.
func storedMatching(pattern string) (found []sibling) {
	before, _, _ := strings.Cut(pattern, Placeholder)
	parent, prefix := filepath.Split(before)
	entries, _ := os.ReadDir(filepath.Clean(parent)) // a new study has no directory yet
	for _, entry := range entries {
		rest, matches := strings.CutPrefix(entry.Name(), prefix)
		digits := digitRun.FindString(rest)
		number, err := strconv.Atoi(digits)
		if !matches || err != nil {
			continue
		}
		dir, _ := store.Open(strings.ReplaceAll(pattern, Placeholder, digits))
		if shard, ok := dir.Shard(); ok {
			found = append(found, sibling{dir, shard, number})
		}
	}
	return found
}

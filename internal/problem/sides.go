package problem

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/gpusample/gpusample/internal/memory"
)

// ParseSides parses a generator's size, such as 16x16, and returns the number of variables too.
// The error is strconv.ErrSyntax if a side is not a positive whole number.
func ParseSides(size string) (sides []int, n int, err error) {
	n = 1
	for text := range strings.SplitSeq(size, "x") {
		side, err := strconv.ParseUint(text, 10, 64)
		if side == 0 || err != nil && !errors.Is(err, strconv.ErrRange) {
			return nil, 0, strconv.ErrSyntax
		}
		if side > uint64(MaxVariables/n) {
			return nil, 0, fmt.Errorf("%w: the limit is %d variables", memory.ErrTooLarge, MaxVariables)
		}
		sides, n = append(sides, int(side)), n*int(side)
	}
	return sides, n, nil
}

// CheckVariables refuses more variables than a caller's own limit, unless that is 0.
func CheckVariables(n, limit int) error {
	if limit > 0 && n > limit {
		return fmt.Errorf("%w: %d variables, and the limit here is %d", memory.ErrTooLarge, n, limit)
	}
	return nil
}

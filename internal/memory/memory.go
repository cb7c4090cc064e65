// Package memory refuses work that cannot fit, before it is allocated, and aligns what kernels read.
package memory

import (
	"errors"
	"fmt"
	"sync"
	"time"
)

// ErrTooLarge marks work that is refused for its size.
var ErrTooLarge = errors.New("too large")

// unknown is the memory assumed where the system does not report it.
const unknown = 1 << 40

// small is the size below which asking the system costs more than it saves.
const small = 16 << 20

var last struct {
	sync.Mutex
	bytes int64
	asked time.Time
}

// Available returns the bytes that the process could still use, as of a moment
// ago: asking the system takes longer than a small run.
func Available() int64 {
	const fresh = 100 * time.Millisecond
	last.Lock()
	defer last.Unlock()
	if time.Since(last.asked) > fresh {
		last.bytes, last.asked = available(), time.Now()
	}
	return last.bytes
}

// Check returns an error if that many more bytes are not available. what names their use.
func Check(what string, bytes float64) error {
	if bytes < small {
		return nil
	}
	return CheckWithin(what, bytes, Available())
}

// CheckHeadroom returns an error if there is no room for the small allocations that Check lets pass.
func CheckHeadroom(what string) error { return CheckWithin(what, small, Available()) }

// CheckWithin is Check against a given number of free bytes.
func CheckWithin(what string, bytes float64, free int64) error {
	if bytes > float64(free) {
		return fmt.Errorf("%w: %s needs %s of memory, and %s is free", ErrTooLarge, what, size(bytes), size(float64(free)))
	}
	return nil
}

func size(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}

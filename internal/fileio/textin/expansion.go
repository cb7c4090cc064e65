package textin

import (
	"cmp"
	"fmt"
	"io"

	"github.com/gpusample/gpusample/internal/memory"
)

// expansionGuard refuses compressed data that is one text repeated without end. The limits on a
// model would refuse it too, but only after gigabytes.
type expansionGuard struct {
	packed, plain int64 // bytes so far
	expected      float64
	limit         int64 // of repeated bytes; 0 for MaxRun
	ratio         int64 // the most plain bytes for each packed one, past the limit and what is expected
}

// countPacked wraps the file as it is stored.
func (g *expansionGuard) countPacked(source io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := source.Read(p)
		g.packed += int64(n)
		return n, err
	})
}

// checkPlain wraps the decompressed data.
func (g *expansionGuard) checkPlain(source io.Reader, name string) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		if limit := cmp.Or(g.limit, MaxRun); float64(g.plain-g.ratio*g.packed-limit) > g.expected {
			return 0, fmt.Errorf("%w: the %s data repeats itself, and expands %d-fold and past the limit of %d MB: if the file is sound, unpack it first",
				memory.ErrTooLarge, name, g.ratio, limit>>20)
		}
		n, err := source.Read(p)
		g.plain += int64(n)
		return n, err
	})
}

// Expect lets compressed input expand by that many more bytes, however well they are packed. It is for
// data that rightly repeats itself, such as the zeros of a matrix, once its size has been checked.
func (in *Input) Expect(bytes float64) { in.guard.expected += bytes }

// LimitRepeats sets how much compressed input may only repeat itself, in place of MaxRun.
func (in *Input) LimitRepeats(bytes int64) { in.guard.limit = bytes }

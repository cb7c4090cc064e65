package memory

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
)

// heap is what the Go runtime holds, in bytes.
type heap struct {
	mapped, objects int64
	// Free pages are still resident. Released ones take only address space.
	free, released int64
}

func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	at := func(k int) int64 { return int64(samples[k].Value.Uint64()) }
	return heap{at(0), at(1), at(2), at(3)}
}

// LimitCollector tells the garbage collector how much memory there is, unless GOMEMLIMIT has.
// It would otherwise let the heap grow to twice what is live. It is for a program's main function.
// It returns the error of CheckHeadroom.
func LimitCollector() error {
	free := Available()
	if h := readHeap(); os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(h.mapped - h.free - h.released + free)
	}
	return CheckHeadroom("any run")
}

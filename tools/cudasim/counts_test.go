package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAReplayGivesTheRecordedDownloadsAndRunsNoKernel(t *testing.T) {
	r := newRig(t)
	t.Setenv("CUDASIM_TAPE", "record")
	recorded := r.results("mov.u32 %r0, %me;")
	t.Setenv("CUDASIM_TAPE", "replay")
	require.Equal(t, recorded, r.results("trap;"))
	_, err := r.run("", 1, 32, 32)
	require.Error(t, err)
	require.Contains(t, r.log(), "not the next on the tape")
}

func TestCounts(t *testing.T) {
	r, file := newRig(t), filepath.Join(t.TempDir(), "counts")
	t.Setenv("CUDASIM_COUNTS", file)
	// For each warp: 4 sectors side by side, 1 that all lanes read twice over, and 32 apart.
	_, err := r.run(`ld.global.u32 %r0, [%mine];
		mov.u32 %r1, 2;
		again: ld.global.u32 %r0, [%out];
		sub.u32 %r1, %r1, 1; setp.ne.u32 %p0, %r1, 0; @%p0 bra again;
		bar.sync 0; mad.wide.u32 %rd0, %me, 32, %out;
		ld.global.u32 %r0, [%rd0];`, 3, 64, 512)
	require.NoError(t, err)
	require.NoError(t, r.Close())

	text, err := os.ReadFile(file)
	require.NoError(t, err)
	var got map[string]int
	require.NoError(t, json.Unmarshal(text, &got))
	require.Greater(t, got["calls"], 10)
	require.Positive(t, got["nanoseconds"])
	delete(got, "calls")
	delete(got, "nanoseconds")
	const warps, prologue = 6, 5
	require.Equal(t, map[string]int{
		"copies": 1, "bytes": 4 * 512, "launches": 1, "blocks": 3,
		"sectors": warps * (4 + 2 + 32), "instructions": warps * (prologue + 2 + 2*4 + 4),
	}, got)
}

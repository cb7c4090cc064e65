//go:build !race

package main

import (
	"fmt"
	"os"
	"os/exec"
	"sort"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/reference"
)

// fitsUnder runs a command line under "ulimit -v". It must succeed, or be refused with some words.
func fitsUnder(t *testing.T, kB int, line, words string) bool {
	t.Helper()
	script := fmt.Sprintf(`ulimit -c 0; ulimit -v %d; exec "$0" -test.run='^TestChild$'`, kB)
	cmd := exec.CommandContext(t.Context(), "sh", "-c", script, reference.Must(os.Executable()))
	cmd.Env = append(os.Environ(), "GOMAXPROCS=2", childLine+"=gpusample\n"+strings.ReplaceAll(line, " ", "\n"))
	_, err := cmd.Output()
	if err == nil {
		return true
	}
	var exit *exec.ExitError
	require.ErrorAs(t, err, &exit)
	require.Equal(t, exitUsage, exit.ExitCode(), "%.500s", exit.Stderr)
	require.Contains(t, string(exit.Stderr), "too large: "+words)
	return false
}

// tightLimit, in kB, leaves about 150 MB beside the addresses that the Go runtime reserves.
const tightLimit = 1_650_000

// The search closes in on the largest run that is allowed, which is the likeliest to crash.
func TestUnderALimitARunFitsOrIsRefused(t *testing.T) {
	const step, steps = 16, 16
	refused := sort.Search(steps, func(k int) bool {
		line := fmt.Sprintf("sample random:100000,degree=6 --sweeps=2 --temper=off --backend=cpu --json --chains=%d", step*(k+1))
		return !fitsUnder(t, 2_000_000, line, "a run of")
	})
	require.Positive(t, refused)
	require.Less(t, refused, steps)
}

// writeWideIntegers writes a small file whose result lists three million values.
func writeWideIntegers(t *testing.T, name string) {
	var objective, bounds, names string
	for i := range 750 {
		objective, bounds, names = objective+fmt.Sprintf(" + 0.01 x%d", i), bounds+fmt.Sprintf(" 0 <= x%d <= 4000\n", i), names+fmt.Sprintf(" x%d", i)
	}
	require.NoError(t, os.WriteFile(name, fmt.Appendf(nil, "Minimize\n%s\nSubject To\nBounds\n%sGeneral\n%s\nEnd\n", objective, bounds, names), 0o600))
}

func TestUnderALimitLongDistributionsAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	writeWideIntegers(t, "wide.lp")
	require.False(t, fitsUnder(t, tightLimit, "exact wide.lp --json", "the result needs"))
	require.False(t, fitsUnder(t, tightLimit, "sample wide.lp --sweeps 2 --chains 4 --temper off --backend cpu --json", "a run of"))
}

func TestUnderALimitAnExtensionIsRefusedAndChangesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	require.Zero(t, invoke(t, "", strings.Fields("sample sk:16 --sweeps 10 --draws 1e6 --chains 32 --temper off --backend cpu --out run")...).status)
	require.False(t, fitsUnder(t, tightLimit, "resume run --sweeps 1e6 --backend cpu", "a run of"))
	require.Contains(t, invoke(t, "", "resume", "run").stderr, "is finished")
}

func TestUnderALimitTheCorrelationsOfProductsAreCounted(t *testing.T) {
	t.Chdir(t.TempDir())
	const products, order = 20_000, 12
	text := []byte("min:")
	for v := range products * order {
		if v%order == 0 {
			text = append(text, " +1"...)
		}
		text = fmt.Appendf(text, " x%d", 1+v%(products-1))
	}
	require.NoError(t, os.WriteFile("products.opb", append(text, " ;\n"...), 0o600))
	require.False(t, fitsUnder(t, tightLimit, "exact products.opb --correlations", "the result needs"))
}

func TestUnderALimitAMergeOfSmallShardsIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	const shards = 12
	line := "merge --out merged"
	for k := range shards {
		got := invoke(t, "", strings.Fields(fmt.Sprintf("sample sk:8 --beta 0.1 --sweeps 1e5 --draws 1e5 --warmup 0 --temper off --method metropolis "+
			"--backend cpu --seed 1 --chains %d --shard %d/%d --out {shard}", 4*shards, k, shards))...)
		require.Zero(t, got.status, got.stderr)
		line += fmt.Sprint(" ", k)
	}
	require.False(t, fitsUnder(t, tightLimit, line, "the merged result needs"))
}

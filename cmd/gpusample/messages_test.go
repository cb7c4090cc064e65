package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMessagesAboutModelFilesNameFlags(t *testing.T) {
	const coo = "# vartype=SPIN\n0 1 1\n"
	for _, c := range []struct {
		text, flags string
		status      int
		want        string
	}{
		{"0 1 1\n", "", exitUsage, "give --vartype binary or --vartype spin"},
		{"0 1 1\n1 2 1\n0 2 1\n", "", exitUsage, "or --format csv if it is"},
		{coo, "--vartype binary", exitUsage, "--vartype binary contradicts"},
		{coo, "--vartype ternary", exitUsage, "--vartype must be binary or spin"},
		{coo, "--instance 1", exitUsage, "--instance applies to orlib"},
		{coo, "--format npy", exitUsage, "leave out --format"},
		{"2\n1 0\n1 0\n", "", exitUsage, "give --instance K, from 1 to 2"},
		{"1\n1 0\n", "--instance 2", exitUsage, "--instance 2 is out of range"},
		{"0 1 1,234\n", "--vartype spin", exitUsage, "give --decimal point or --decimal comma"},
		{"p qubo 0 9 9 0\n0 0 1\n", "", exitUsage, "give --format coo --vartype binary"},
		{"2 1\n1 1 1\n", "", exitUsage, "--format biqmac --maximize (MQLib's QUBO files) or --format rudy"},
		{"2 1\n1 2 1\n", "", 0, "(for a matrix, give --format biqmac)"},
	} {
		t.Run(c.want, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "model.txt")
			require.NoError(t, os.WriteFile(path, []byte(c.text), 0o600))
			for _, source := range []string{"-", path} {
				got := invoke(t, c.text, append([]string{"convert", source, "-", "--to", "coo"}, strings.Fields(c.flags)...)...)
				require.Equal(t, c.status, got.status, got.stderr)
				require.Contains(t, got.stderr, c.want)
				require.NotContains(t, got.stderr, "Options.")
			}
		})
	}
}

func TestAFileNamedLikeAnOptionKeepsItsName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "Options.Format")
	require.Contains(t, invoke(t, "", "convert", path, "-", "--to", "coo").stderr, path)
	require.NoError(t, os.WriteFile(path, []byte("0 1 1\n"), 0o600))
	require.Contains(t, invoke(t, "", "convert", path, "-", "--to", "coo").stderr, path)
}

func TestUsersTextCannotActOnTheTerminal(t *testing.T) {
	t.Chdir(t.TempDir())
	const hostile = "a\x1b[2J\u009b\u202e"
	model := `{"type": "BinaryQuadraticModel", "version": {"bqm_schema": "3.0.0"}, "variable_type": "SPIN", "offset": 0,
		"variable_labels": ["a\u001b[2J\u009b\u202e\nWarning: forged", "b\u001b[2J"], "linear_biases": [0, 0],
		"quadratic_head": [0], "quadratic_tail": [1], "quadratic_biases": [-50]}`
	for name, text := range map[string]string{"model.json": model, "starts.txt": "7 7\n", "header.csv": hostile + ",c\n1,1\n", "typo.txt": "0 1 1" + hostile + "\n"} {
		require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	}
	const stuck = "sample model.json --method metropolis --temper off --sweeps 200 --seed 1 --backend cpu"
	for line, want := range map[string]string{
		stuck:                                        `disagree on the marginal of variable "`,
		stuck + " --json":                            "without --temper off",
		stuck + " --init starts.txt":                 `\x1b[2J`,
		stuck + " --init header.csv":                 "header.csv",
		stuck + " --init " + hostile:                 `\x1b[2J`,
		"exact model.json":                           `\x1b[2J`,
		"exact typo.txt --format coo --vartype spin": `\x1b[2J`,
		"exact " + hostile:                           `\x1b[2J`,
		"exact ising:2x2 --" + hostile:               `\x1b[2J`,
		"resume absent\nWarning:_forged":             `"absent\nWarning: forged"`,
		stuck + " --shard 0/2 --out " + strings.Repeat("a", 300) + "\nWarning:_forged-{shard}": `\nWarning: forged-0`,
		"merge " + hostile + " --out=whole":                                                    `\x1b[2J`,
	} {
		got := invoke(t, "", strings.Split(strings.NewReplacer(" ", "\x00", "_", " ").Replace(line), "\x00")...)
		text := got.stdout + got.stderr
		require.Contains(t, text, want, line)
		require.NotRegexp(t, "[\x1b\u009b\u202e]|\nWarning: forged|Options\\.", text, line)
	}
}

//go:build unix

package deploy_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// runScript runs a script in an empty directory, with some commands replaced by lines of shell.
func runScript(t *testing.T, commands map[string]string, env []string, script string, args ...string) (dir, output string, status int) {
	dir = t.TempDir()
	for name, text := range commands {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+text+"\n"), 0o700))
	}
	script, err := filepath.Abs(script)
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), script, args...)
	cmd.Dir, cmd.Env = dir, append(env, "PATH="+dir+":"+os.Getenv("PATH"))
	text, _ := cmd.CombinedOutput()
	return dir, string(text), cmd.ProcessState.ExitCode()
}

// slurm records each job's arguments and variables, a line each.
var slurm = map[string]string{
	"sbatch": `job=array; [ ! -f array ] || job=merge; { printf '%s\n' "$@"; env | grep ^SBATCH_; } >$job; echo "$job-id;cluster"`,
	"sinfo":  `printf '64\n2\n'`,
}

func TestSubmitGivesTheMergeNoGPU(t *testing.T) {
	forGPUs := []string{"SBATCH_GPUS_PER_NODE=1", "SBATCH_GPUS_PER_TASK=1", "SBATCH_MEM_PER_GPU=8G", "SBATCH_GRES=gpu:2", "SBATCH_TRES_PER_TASK=gres/gpu:1"}
	env := append([]string{"SBATCH_TIMELIMIT=60", "MERGE_OPTIONS=--partition=cpu"}, forGPUs...)
	options := []string{"--account=o'neil $lab", "--partition=gpu", "--gpus=1", "--cpus-per-task=16"}
	dir, output, status := runScript(t, slurm, env, "../slurm/submit.sh", append(options, "8", "my study", "a model", "--seed", "1")...)
	require.Zero(t, status, output)
	assert.Equal(t, "array-id merge-id\n", output)

	array, merge := read(t, filepath.Join(dir, "array")), read(t, filepath.Join(dir, "merge"))
	assert.Contains(t, array, "--array=0-7\n--output=my study/logs/shard-%a.log\n"+strings.Join(options, "\n"))
	assert.Contains(t, array, "sample.sbatch\nmy study\n--shard\nauto/8\na model\n--seed\n1\n")
	assert.Subset(t, strings.Split(array, "\n"), forGPUs)
	assert.Regexp(t, `^--parsable\n--dependency=afterok:array-id\n--output=my study/logs/merge.log\n`+
		`--account=o'neil \$lab\n--partition=gpu\n--partition=cpu\n.*merge.sbatch\nmy study\nSBATCH_TIMELIMIT=60\n$`, merge)
}

func TestSubmitKeepsBothJobsInOneDirectory(t *testing.T) {
	elsewhere := t.TempDir()
	dir, output, status := runScript(t, slurm, nil, "../slurm/submit.sh", "--chdir="+elsewhere, "8", "10%noise", "model")
	require.Zero(t, status, output)
	assert.DirExists(t, filepath.Join(elsewhere, "10%noise", "logs"))
	for _, job := range []string{"array", "merge"} {
		assert.Contains(t, read(t, filepath.Join(dir, job)), "--chdir="+elsewhere)
		assert.Contains(t, read(t, filepath.Join(dir, job)), "--output=10%%noise/logs/")
	}
}

func TestSubmitAsksForProcessorsOneWay(t *testing.T) {
	// The script is the last argument but four.
	showScript := map[string]string{"sinfo": "echo 2", "sbatch": `[ -f array ] || { echo "$@"; shift $(($# - 5)); cat "$1"; } >array; echo 1`}
	for option, byTask := range map[string]bool{"--gres=none": true, "--cpus-per-gpu=8": false} {
		dir, output, status := runScript(t, showScript, nil, "../slurm/submit.sh", option, "8", "study", "model")
		require.Zero(t, status, output)
		array := read(t, filepath.Join(dir, "array"))
		require.Contains(t, array, "#SBATCH --ntasks=1")
		assert.Equal(t, byTask, strings.Contains(array, "#SBATCH --cpus-per-task"), option)
		assert.Equal(t, byTask, strings.Contains(array, " --cpus-per-task=2 "), option)
	}
}

func TestSubmitStopsAtAMistake(t *testing.T) {
	for _, line := range []string{"", "0 study model", "-p gpu 8 study model", "--partition gpu 8 study model", "8 study"} {
		_, output, status := runScript(t, slurm, nil, "../slurm/submit.sh", strings.Fields(line)...)
		assert.Equal(t, 2, status, line)
		assert.Contains(t, output, "usage:", line)
	}
	_, output, status := runScript(t, map[string]string{"sbatch": "echo rejected >&2; exit 1", "sinfo": ""}, nil, "../slurm/submit.sh", "8", "study", "model")
	assert.Equal(t, 1, status)
	assert.Equal(t, "rejected\n", output)
}

func TestWaitEndsWithTheJob(t *testing.T) {
	// Each word is one answer of the API server: the conditions that hold, or an error.
	for answers, want := range map[string]int{
		"none SuccessCriteriaMet SuccessCriteriaMet,Complete": 0,
		"none FailureTarget FailureTarget,Failed":             1,
		"error error Complete":                                0,
		"error error error error error error Complete":        1,
	} {
		kubectl := `echo >>calls; answer=$(echo $ANSWERS | cut -d' ' -f$(($(wc -l <calls)))); [ $answer != error ] && echo $answer | tr , ' '`
		dir, output, status := runScript(t, map[string]string{"kubectl": kubectl, "sleep": ""}, []string{"ANSWERS=" + answers}, "../kubernetes/wait.sh", "gpusample")
		assert.Equal(t, want, status, "%s: %s", answers, output)
		assert.Len(t, read(t, filepath.Join(dir, "calls")), min(len(strings.Fields(answers)), 6), answers)
	}
}

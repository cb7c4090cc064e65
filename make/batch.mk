# Checkpoints, shards and schedulers. See docs/batch.md and docs/run-directory.md.

.PHONY: test-kill test-slurm test-deploy bench-batch fixture

test-kill: cuda-sim
	GPUSAMPLE_KILLS=100 LD_LIBRARY_PATH='$(abspath build/sim)' go test -count=1 -v -timeout 5m -run TestKilled ./cmd/gpusample

# Needs Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: build
	deploy/test/slurm.sh build/gpusample

test-deploy:
	cd deploy/test && go test ./...

bench-batch:
	go test -run '^$$' -bench 'Checkpoint|Merge' -benchtime 5x ./internal/store .

# Adds run directories for later releases to open, and pins any new stored fields.
fixture:
	@test -n '$(NAME)' || { echo 'Name it after the release: make fixture NAME=v0.3'; exit 2; }
	GPUSAMPLE_FIXTURE='$(NAME)' go test -count=1 -run 'TestStoredFields|TestStoredBits' ./internal/store
	GPUSAMPLE_FIXTURE='$(NAME)' go test -count=1 -run TestWriteFixture .

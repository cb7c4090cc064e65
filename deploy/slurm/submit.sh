#!/bin/sh
# Submits a run as an array of shards, and a job that merges them once all have finished.
# Prints the two job ids. Submitting the same line again resumes what is unfinished.
#
#   submit.sh [--OPTION=VALUE...] SHARDS DIR MODEL --seed N [other flags of gpusample sample]
#
# The options are sbatch's, such as --partition=gpu, --cpus-per-task=16, or --gres=none for nodes without a GPU.
# The merge job takes those that say who runs it and where, and then those in MERGE_OPTIONS.
# sbatch's own variables work too. GPUSAMPLE is the command, if it is not on the PATH.
set -eu

usage() {
	echo "usage: $0 [--OPTION=VALUE...] SHARDS DIR MODEL --seed N [other flags of gpusample sample]" >&2
	exit 2
}

quoted() { printf "'%s' " "$(printf %s "$1" | sed "s/'/'\\\\''/g")"; }

array_options='' merge_options='' workdir=. partition=${SBATCH_PARTITION-}
while case "${1-}" in --?*) true ;; *) false ;; esac do
	array_options=$array_options$(quoted "$1")
	case "${1%%=*}" in
	--account | --qos | --partition | --reservation | --clusters | --wckey | --mail-* | --export | --mem | --chdir)
		merge_options=$merge_options$(quoted "$1")
		;;
	esac
	case "$1" in --partition=*) partition=${1#*=} ;; --chdir=*) workdir=${1#*=} ;; esac
	shift
done
case "${1-}" in '' | 0* | *[!0-9]*) usage ;; esac
[ $# -ge 3 ] || usage
scripts=$(dirname "$0") shards=$1 dir=$2
shift 2
(cd "$workdir" && mkdir -p "$dir/logs")
logs=$(printf %s "$dir/logs" | sed 's/%/%%/g') # sbatch expands % in the name of a log

# Processors are asked for by the task or by the GPU, never both.
sample=$scripts/sample.sbatch
case "${SBATCH_CPUS_PER_GPU:+--cpus-per-gpu} $array_options" in *--cpus-per-gpu*)
	sample=$(mktemp)
	trap 'rm -f "$sample"' EXIT
	sed '/^#SBATCH --cpus-per-task=/d' "$scripts/sample.sbatch" >"$sample"
	;;
esac
# Slurm rejects a job that asks for more processors than any node has.
usual=$(sed -n 's/^#SBATCH --cpus-per-task=//p' "$sample")
most=$(sinfo --noheader --exact --format=%c ${partition:+"--partition=$partition"} 2>/dev/null | sort -n | tail -n 1)
if [ -n "$usual" ] && [ "${most:-$usual}" -lt "$usual" ]; then
	array_options="--cpus-per-task=$most $array_options"
fi

# submit OPTIONS ARGUMENT... prints a job's id. The options are quoted for eval.
submit() {
	options=$1
	shift
	id=$(eval "sbatch --parsable $options \"\$@\"") || exit
	echo "${id%%;*}" # a cluster's name may follow
}

array=$(submit "--array=0-$((shards - 1)) $(quoted "--output=$logs/shard-%a.log") $array_options" \
	"$sample" "$dir" --shard "auto/$shards" "$@")

# Merging is one small task, with no GPU.
for name in $(env | sed -n 's/^\(SBATCH_[A-Z_]*\)=.*/\1/p'); do
	case "$name" in *GPU* | *GRES* | *TRES* | SBATCH_ARRAY_INX | SBATCH_EXCLUSIVE) unset "$name" ;; esac
done
merge=$(submit "--dependency=afterok:$array $(quoted "--output=$logs/merge.log") $merge_options ${MERGE_OPTIONS-}" \
	"$scripts/merge.sbatch" "$dir") || {
	echo "The shards are job $array, and the merge was not submitted. Set MERGE_OPTIONS, or merge by hand." >&2
	exit 1
}
echo "$array $merge"

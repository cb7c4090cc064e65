#!/bin/sh
# Plants one bug at a time in a copy of the kernels, and fails unless the conformance
# suite catches each, for the reason expected. Run it through "make test-mutants".
set -eu

work=build/mutants
export LD_LIBRARY_PATH="$PWD/build/sim" GPUSAMPLE_REQUIRE_CUDA=1 CUDASIM_TIMEOUT=5000

# caught NAME REASON COMMAND...
caught() {
	name=$1 reason=$2
	shift 2
	if "$@" >$work/log 2>&1 || ! grep -qF "$reason" $work/log; then
		cat $work/log
		echo "$name: not caught with \"$reason\"" >&2
		exit 1
	fi
	echo "$name: caught with \"$reason\""
}

# mutant BUG LAYOUT REASON FILE SED-SCRIPT [CASE]
mutant() {
	ptx=${2}32.ptx cases="^TestConformance\$/^$2\$/${6:-.}"
	if [ "$2" = rows ]; then ptx=../internal/backend/gpu/rows.ptx cases="^TestConformanceWithRows\$/$6"; fi
	rm -rf $work && mkdir -p $work && cp kernels/*.cu kernels/*.cuh $work
	sed -e "$5" "kernels/$4" >"$work/$4"
	make -s KERNEL_SOURCE=$work PTX_DIR=$work "$work/$ptx"
	if cmp -s "kernels/$ptx" "$work/$ptx"; then
		echo "$1, $2: the edit no longer changes $ptx" >&2
		exit 1
	fi
	echo "{\"Replace\": {\"kernels/$ptx\": \"$work/$ptx\"}}" >$work/overlay.json
	caught "$1, $2" "$3" go test -overlay $work/overlay.json -count=1 -failfast -timeout 5m -run "$cases" ./internal/backend/gpu
}

mutant "missing barrier" dense "race in shared memory" dense.cu '/the leading warp reads every thread/d'
mutant "missing barrier" sparse "race in shared memory" sweeps.cuh '/this colour reads the last/d' 'group_layouts'
mutant "no wait for the journal" sparse "race in global memory" jump.cuh '/the lanes read the entry just written/d'
mutant "index off by one" dense "its LogEscape is" couplings.cuh 's/min(slot + k, active.size - 1)/min(slot + k, active.size - 2)/'
mutant "index off by one" sparse "its LogEscape is" sparse.cu 's/k - lane() <= end/k - lane() < end/'
mutant "two candidates share a random number" sparse "the holding times are not geometric" random.cuh \
	's/philox(opaque(key), draw, threadIdx.x,/philox(opaque(key), draw, threadIdx.x \/ 2,/'
mutant "two sites share a random number" sparse "copies 4 apart" slice.cuh 's/index, lane() % 8)/index, lane() % 8 \/ 2)/' independent_lanes
mutant "wrong threshold of a bit slice" sparse "the final states" bitslice.cuh 's/? word : ~word/? ~word : word/;s/(2 \* __popc(sites & levels.place\[0\]) - count)/-&/' signed_law
mutant "ties of a bit slice are lost" sparse "sweeps at 1" bitslice.cuh 's/levels.at(site)\] << 8/levels.at(site)]/' signed_stars
mutant "a carry of the tallies is lost" sparse "has variable" group.cuh '/\*count = addPlace(\*count, {}, carry)/s/for (; [^;]*;/for (; false;/' draws
mutant "reversed swap" dense "differs from the same batch" turns.cuh 's/difference > swap.acceptAbove/difference < swap.acceptAbove/;s/return difference < swap.rejectBelow/return true/' sequences
mutant "swaps ignore violations" rows "a swap by another rule" turns.cuh 's/ofCold.violation - ofHot.violation/0/' knapsack/sweeps/swaps
mutant "excursions always accepted" dense "the ends of excursions" excursion.cuh 's/ && 1.44269504f [^)]*)/)/' excursions
mutant "no penalty in the race" rows "chi-square" rows.cu 's/ + penalty \* double(change.violation)//' knapsack/jumps/law
# Near ties go to the lower lane. Holding times and energies stay right, so only the winners show it.
mutant "biased race" dense "the race favours some positions" race.cuh 's/time == first/time <= 1.25f * first/'
caught "biased race, in selftest" "the race favours some positions" go run -overlay $work/overlay.json ./cmd/gpusample selftest --backend cuda

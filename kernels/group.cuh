// A group is up to 32 tasks of sweeps on a sparse model, which run side by side so that each
// coupling is loaded once for all. Their states are transposed: a word holds one variable, and
// its bit r belongs to task r. What concerns one task alone is done by lane r.
#pragma once

#include "launch.cuh"
#include "race.cuh"
#include "random.cuh"

// Total sums energies over a sweep, and Partial over a slice. With float32 fields they are integers, so that
// they are exact where the fields are, and the same in any order. Total counts units of 2^−energyExponent.
#ifdef WIDE
typedef double Total, Partial;
DEVICE Partial toPartial(const GroupLaunch &, const Slice &, Real energy) { return energy; }
DEVICE Total toTotal(const Slice &, Partial sum) { return sum; }
#else
typedef i64 Total;
typedef int Partial;
DEVICE Partial toPartial(const GroupLaunch &in, const Slice &slice, Real energy) {
  return nearestInt(energy * __uint_as_float((127 + u32(in.energyExponent) - slice.shift) << 23));
}
DEVICE Total toTotal(const Slice &slice, Partial sum) { return u64(i64(sum)) << slice.shift; }
#endif

// Sums is what one task did at some sites.
struct alignas(16) Sums {
  Total energy;
  u32 flips;

  DEVICE void add(Sums other) {
    energy += other.energy;
    flips += other.flips;
  }
};

// Account is the part of a task's progress that sweeps change.
struct Account {
  Replica replica;
  i64 left, steps, flips;
  double energySum;
  u32 nextLeg, endLeg, drawEvery;
  Drawing drawing;
};

// Each variable counts its sweeps at 1 in a bit-sliced counter, which is added to the tallies' counts when it is full.
constexpr u32 COUNTER_BITS = 4;

struct Group {
  // Sets of tasks: those in the next sweep; those whose last sweep must be tallied, must be drawn, or
  // gave a best state; and those that have had a best state since the group was opened.
  u32 live, counted, drawn, improved, everImproved;
  u32 pending, flushes;  // the sweeps in the counters, and whether these now go to the tallies
  u64 key[WARP];
  u32 tally[WARP];  // or NONE
  Real rate[WARP];
  Account accounts[WARP];
};
static_assert(sizeof(Group) <= GROUP_BYTES, "internal/backend/gpu/abi.go leaves no more room");

// transposeBits exchanges bits HIGH down to LOW of the lane's number with the same bits of a
// position in x. With all five, it transposes a matrix of 32 × 32 bits.
template <u32 HIGH = 16, u32 LOW = 1> DEVICE u32 transposeBits(u32 x) {
#pragma unroll
  for (u32 gap = HIGH; gap >= LOW; gap /= 2) {
    bool upper = lane() & gap;
    u32 lowHalves = ALL_LANES / ((1u << gap) + 1), kept = upper ? ~lowHalves : lowHalves;
    u32 other = __shfl_xor_sync(ALL_LANES, x, gap);
    if (gap == 16) x = __byte_perm(x, other, upper ? 0x3276 : 0x5410);
    else if (gap == 8) x = __byte_perm(x, other, upper ? 0x3715 : 0x6240);
    else x = blend(kept, x, __funnelshift_l(other, other, upper ? 32 - gap : gap));
  }
  return x;
}

// addBits is 32 full adders. It returns the sums, and replaces the carries.
DEVICE u32 addBits(u32 a, u32 b, u32 &carry) {
  const u32 odd = a ^ b, sum = odd ^ carry;
  carry = (a & b) | (odd & carry);
  return sum;
}

// randomWords gives each task numbers of its own, in up to 64 parts for each slice of each sweep.
// The task's key is in Philox's counter, so that the round keys are constants and take no registers.
DEVICE Four<u32> randomWords(const GroupLaunch &in, u64 key, u32 sweep, u32 slice, u32 part) {
  const u64 position = 64 * ((in.firstSweep + sweep) * in.sliceCount + slice);
  return philox(0, key, u32(position) + part, u32(position >> 32));
}

// A flip is accepted if a random word is below its threshold.
DEVICE u32 threshold(const Rule &rule, Real delta) { return nearestUnsigned(rule.inSweep(delta) * 0x1p32f); }

// GroupRun is a block's view of its group. A group has one block, or else several that meet only
// between launches.
struct GroupRun {
  const GroupLaunch &in;
  bool bitSliced;
  u32 index, block, blocks;
  Group &group;
  u32 *spins;  // and past them a word of zeros, to which padding is coupled

  DEVICE static char *scratch(const GroupLaunch &in, u32 index) { return in.scratch + index * in.scratchBytes; }
  DEVICE static u32 *globalSpins(const GroupLaunch &in, u32 index) { return (u32 *)(scratch(in, index) + in.spinsOffset); }

  DEVICE u32 n() const { return u32(in.variables); }
  DEVICE u32 lines() const { return (n() + 127) / 128; }
  // The best states follow the spins in global memory, and then each place of the counters.
  DEVICE u64 stride() const { return opaque(128 * lines()); }
  DEVICE u32 *best() const { return globalSpins(in, u32(opaque(index))) + stride() + WARP; }
  DEVICE u32 warp() const { return (block * blockDim.x + threadIdx.x) / WARP; }
  DEVICE u32 warps() const { return blocks * blockDim.x / WARP; }
  // A bit-sliced group is followed by the threshold of each level for each task.
  DEVICE u32 *thresholds(u32 task) const { return (u32 *)((char *)&group + GROUP_BYTES) + task; }
  DEVICE bool hasTask() const { return WARP * index + lane() < in.taskCount; }
  DEVICE Task &task() const { return in.tasks[WARP * index + lane()]; }
  DEVICE char *storage() const { return in.replicas + task().replica * in.replicaBytes; }
  DEVICE Four<u32> *lastDraw(u32 task) const { return in.draws + u64(group.accounts[task].drawing.next - 1) * (lines() + 1); }

  // prepare readies a task for its next sweep, and reports whether it has one.
  DEVICE bool prepare(u32 task, bool opening) const {
    Account &account = group.accounts[task];
    bool newLeg = opening;
#pragma unroll 1
    for (; account.left == 0 && account.nextLeg < account.endLeg; newLeg = true) account.left = in.legs[account.nextLeg++].budget;
    if (newLeg && account.left > 0) {
      const Rule rule{Real(in.legs[account.nextLeg - 1].rate), in.barker != 0};
      group.rate[task] = rule.rate;
#pragma unroll 1
      for (u32 k = 0; bitSliced && k < u32(in.levelCount); k++) thresholds(task)[WARP * k] = threshold(rule, in.levels[k]);
    }
    return in.measuring ? account.replica.stale == STALE_ALL : account.left > 0;
  }

  DEVICE void open() const {
#pragma unroll 1
    for (u32 line = warp(); line < lines(); line += warps()) {
      Four<u32> bits{};
      if (hasTask()) bits = ((const Four<u32> *)(storage() + in.stateOffset))[line];
#pragma unroll
      for (u32 k = 0; k < 4; k++) spins[128 * line + 32 * k + lane()] = transposeBits(bits.at[k]);
    }
    if (warp() != 0) return;
    bool live = false;
    group.tally[lane()] = hasTask() ? task().tally : NONE;
    if (hasTask()) {
      const Progress &at = task().progress;
      group.accounts[lane()] = {*(const Replica *)storage(), at.left, at.steps, at.flips, at.energySum, at.nextLeg, task().endLeg,
                                task().drawEvery, task().drawing};
      group.key[lane()] = task().key;
      live = prepare(lane(), true);
    }
    u32 lanes = __ballot_sync(ALL_LANES, live);
    if (lane() != 0) return;
    spins[128 * lines()] = 0;
    group.live = lanes;
    group.everImproved = group.pending = group.flushes = 0;
  }

  // endSweep is for one warp, and takes each task's sums over all sites. The energy is a change
  // if a bit-sliced sweep has flipped bits, and otherwise the difference from the state with no bit set.
  DEVICE void endSweep(Sums sums, bool last) const {
    const u32 task = u32(opaque(lane()));
    bool live = group.live >> task & 1, counted = false, drawn = false, improved = false;
    if (live) {
      Account &account = group.accounts[task];
      Replica &replica = account.replica;
      const bool afresh = !bitSliced || in.measuring;
      if (bitSliced && afresh) sums.energy += in.meanEnergy;
      replica.energy = fma(double(sums.energy), in.energyUnit, afresh ? in.lowEnergy : replica.energy);
      if (afresh) replica.flipsSinceRefresh = 0;
      replica.stale = STALE_FIELDS;
      improved = replica.energy < replica.bestEnergy;
      if (improved) replica.bestEnergy = replica.energy;
      if (!in.measuring) {
        account.left -= n();
        account.steps += n();
        account.flips += sums.flips;
        account.energySum = fma(double(n()), replica.energy, account.energySum);
        counted = group.tally[task] != NONE;
        drawn = account.drawEvery != 0 && --account.drawing.sweepsLeft == 0 && account.left > 0;
      }
      if (drawn) {
        account.drawing = {account.drawEvery, account.drawing.next + 1};
        *(double *)(lastDraw(task) + lines()) = replica.energy;
      }
      live = prepare(task, false);
    }
    u32 liveLanes = __ballot_sync(ALL_LANES, live), countedLanes = __ballot_sync(ALL_LANES, counted);
    u32 improvedLanes = __ballot_sync(ALL_LANES, improved), drawnLanes = __ballot_sync(ALL_LANES, drawn);
    __syncwarp();
    if (lane() != 0) return;
    group.pending = countedLanes == 0 ? 0 : group.flushes ? 1 : group.pending + 1;
    group.flushes = last || (countedLanes & liveLanes) == 0 || group.pending == (1u << COUNTER_BITS) - 1;
    group.live = liveLanes;
    group.counted = countedLanes;
    group.drawn = drawnLanes;
    group.improved = improvedLanes;
    group.everImproved |= improvedLanes;
  }

  // addPlace adds one place of two bit-sliced numbers.
  DEVICE static Four<u32> addPlace(Four<u32> a, Four<u32> b, Four<u32> &carry) {
#pragma unroll
    for (u32 k = 0; k < 4; k++) a.at[k] = addBits(a.at[k], b.at[k], carry.at[k]);
    return a;
  }

  // flush adds a line's counters to each task's count of sweeps, which is bit-sliced by variable:
  // bit j of word k of a line is its variable 4j + k.
  DEVICE void flush(u32 line, const Four<u32> *counter, u32 pending) const {
    const u32 tally = group.tally[lane()];
    Four<u32> *count = in.sweepCounts + (tally == NONE ? 0 : tally * in.countPlaces * lines() + line), carry{};
#pragma unroll 1
    for (; pending != 0; pending /= 2, counter += stride() / 4, count += lines()) {
      Four<u32> bits = *counter;
#pragma unroll
      for (u32 k = 0; k < 4; k++) bits.at[k] = transposeBits(bits.at[k]);
      if (tally != NONE) *count = addPlace(*count, bits, carry);
    }
#pragma unroll 1
    for (; carry.at[0] | carry.at[1] | carry.at[2] | carry.at[3]; count += lines()) *count = addPlace(*count, {}, carry);
  }

  // record takes the states after a sweep into the best states and the tallies. A lane takes four variables.
  DEVICE void record() const {
    const u32 counted = group.counted, improved = group.improved, pending = group.pending, flushes = group.flushes;
    if ((counted | improved) == 0) return;
    const u64 stride = this->stride() / 4;
#pragma unroll 1
    for (u32 line = warp(); line < lines(); line += warps()) {
      Four<u32> bits = ((const Four<u32> *)spins)[WARP * line + lane()], *best = (Four<u32> *)this->best() + WARP * line + lane();
      if (improved != 0) {
        Four<u32> kept = *best;
#pragma unroll
        for (u32 k = 0; k < 4; k++) kept.at[k] = blend(improved, bits.at[k], kept.at[k]);
        *best = kept;
      }
      if (counted == 0) continue;
#pragma unroll
      for (u32 k = 0; k < 4; k++) bits.at[k] &= counted;
      Four<u32> *counter = best + stride;
#pragma unroll 1
      for (u32 place = 0; pending >> place; place++, counter += stride) {
        Four<u32> old{};
        if ((pending - 1) >> place) old = *counter;
        *counter = addPlace(old, {}, bits);
      }
      if (flushes) flush(line, best + stride, pending);
    }
  }

  DEVICE Four<u32> lineOf(const u32 *words, u32 line) const {
    Four<u32> bits;
#pragma unroll
    for (u32 k = 0; k < 4; k++) {
      u32 i = 128 * line + 32 * k + lane();
      bits.at[k] = transposeBits(i < n() ? words[i] : 0);
    }
    return bits;
  }

  DEVICE void keepDraws() const {
    const u32 drawn = group.drawn;
#pragma unroll 1
    for (u32 line = warp(); drawn != 0 && line < lines(); line += warps()) {
      const Four<u32> bits = lineOf(spins, line);
      if (drawn >> lane() & 1) lastDraw(lane())[line] = bits;
    }
  }

  DEVICE void close() const {
#pragma unroll 1
    for (u32 line = warp(); line < lines(); line += warps()) {
      Four<u32> bits = lineOf(spins, line);
      if (hasTask()) {
        ((Four<u32> *)(storage() + in.stateOffset))[line] = bits;
        if (task().finalState != NONE) ((Four<u32> *)in.finalStates)[u64(task().finalState) * lines() + line] = bits;
      }
      if (group.everImproved == 0) continue;
      bits = lineOf(best(), line);
      if (group.everImproved >> lane() & 1) ((Four<u32> *)(storage() + in.bestOffset))[line] = bits;
    }
    if (warp() != 0 || !hasTask()) return;
    const Account &account = group.accounts[lane()];
    Task &done = task();
    *(Replica *)storage() = account.replica;
    done.progress = {account.left, account.steps, account.flips, 0, account.energySum, BETWEEN, account.nextLeg, 0, NONE};
    if (account.drawEvery != 0) done.drawing = account.drawing;
    done.energy = account.replica.energy;
    done.bestEnergy = account.replica.bestEnergy;
    if (account.left > 0) return;
    // Probes need fields. The kernel of jumps computes them, and must tally nothing more.
    done.tally = NONE;
    if (done.probes == 0) done.progress.phase = DONE;
  }
};

// A warp sweeps one slice of any couplings for a whole group.
#pragma once

#include "group.cuh"

// A thread of sweepSlice takes four sites for eight tasks: lanes 8g to 8g + 7 take tasks 8g to 8g + 7.
constexpr u32 TASKS_PER_THREAD = 8;
typedef Real Fields[4][TASKS_PER_THREAD];

// addLinks adds links from `first` up to `end` of the thread's four sites to their fields.
DEVICE void addLinks(const GroupRun &run, const Slice &slice, u32 first, u32 end, Fields &fields) {
  const u32 stride = slice.width() / 4, shift = lane() & ~7u;
  u32 at = slice.firstLink / 4 + first * stride + lane() % 8;
  if (first == end) return;
  Four<u32> nextNeighbours = ((const Four<u32> *)run.in.neighbours)[at];
  Four<Real> nextWeights = ((const Four<Real> *)run.in.weights)[at];
#pragma unroll 1
  for (u32 link = first; link < end;) {
    const Four<u32> neighbours = nextNeighbours;
    const Four<Real> weights = nextWeights;
    // The next link loads while this one is added.
    if (++link < end) {
      at += stride;
      nextNeighbours = ((const Four<u32> *)run.in.neighbours)[at];
      nextWeights = ((const Four<Real> *)run.in.weights)[at];
    }
#pragma unroll
    for (u32 k = 0; k < 4; k++) {
      const u32 bits = run.spins[neighbours.at[k]] >> shift;
#pragma unroll
      for (u32 r = 0; r < TASKS_PER_THREAD; r++) addIfSet(fields[k][r], weights.at[k], bits, r);
    }
  }
}

// sumOverEight returns, in lane r of each eight, their sum of values[r].
DEVICE Partial sumOverEight(Partial (&values)[TASKS_PER_THREAD]) {
#pragma unroll
  for (u32 gap = 4; gap > 0; gap /= 2) {
    bool upper = lane() & gap;
#pragma unroll
    for (u32 r = 0; r < gap; r++) {
      Partial low = values[r], high = values[r + gap];
      values[r] = (upper ? high : low) + __shfl_xor_sync(ALL_LANES, upper ? low : high, gap);
    }
  }
  return values[0];
}

// decide returns the thread's flips. In them and in `before`, bit 8k + r is its site k for its task r.
template <bool BARKER> DEVICE u32 decide(const GroupRun &run, u32 index, u32 sweep, const Fields &fields, u32 before) {
  u32 flips = 0;
#pragma unroll
  for (u32 r = 0; r < TASKS_PER_THREAD; r++) {
    const u32 task = (lane() & ~7u) + r;
    const Rule rule{run.group.rate[task], BARKER};
    const Four<u32> random = randomWords(run.in, run.group.key[task], sweep, index, lane() % 8);
#pragma unroll
    for (u32 k = 0; k < 4; k++)
      if (random.at[k] < threshold(rule, before >> (8 * k + r) & 1 ? -fields[k][r] : fields[k][r])) flips |= 1u << (8 * k + r);
  }
  return flips;
}

// sweepSlice returns, in lane r, the sums of task r. It sums each field afresh from the neighbours' bits.
//
// The energy is also summed afresh, so it never drifts: a variable that ends the sweep set adds
// the part of its field that comes from earlier colours, whose bits are final.
DEVICE Sums sweepSlice(const GroupRun &run, u32 index, u32 sweep) {
  const GroupLaunch &in = run.in;
  const Slice slice = in.slices[index];
  const u32 quad = lane() % 8, site = 4 * quad + lane() / 8, live = run.group.live >> (lane() & ~7u) & 255;
  const bool hasSite = site < slice.sites;
  const u32 variable = hasSite ? in.sites[slice.firstSite + site] : 0, before = transposeBits<16, 8>(hasSite ? run.spins[variable] : 0);
  u32 flips = 0;
  Partial energies[TASKS_PER_THREAD] = {};
  if (4 * quad < slice.sites && live != 0) {
    const Four<Real> low = ((const Four<Real> *)in.lowFields)[slice.firstSite / 4 + quad];
    Fields fields;
    Partial earlier[4][TASKS_PER_THREAD];
#pragma unroll
    for (u32 j = 0; j < 32; j++) fields[j / 8][j % 8] = low.at[j / 8];
    addLinks(run, slice, 0, slice.earlier, fields);
#pragma unroll
    for (u32 j = 0; j < 32; j++) earlier[j / 8][j % 8] = toPartial(in, slice, fields[j / 8][j % 8]);
    addLinks(run, slice, slice.earlier, slice.links, fields);
    if (!in.measuring) flips = in.barker ? decide<true>(run, index, sweep, fields, before) : decide<false>(run, index, sweep, fields, before);
    flips &= live * (0x01010101u >> 8 * (4 - min(4u, slice.sites - 4 * quad)));
#pragma unroll
    for (u32 j = 0; j < 32; j++) addIfSet(energies[j % 8], earlier[j / 8][j % 8], before ^ flips, j);
  }
  const u32 after = transposeBits<16, 8>(before ^ flips);
  if (hasSite) run.spins[variable] = after;
  return {toTotal(slice, sumOverEight(energies)), u32(__popc(transposeBits<4, 1>(flips)))};
}

// A warp sweeps one slice for a whole group by bit slices, where the couplings have one size.
//
// Each term of a site adds ± that size to a flip's Δ. So Δ is one of a few levels, numbered by the count
// of positive terms. If the slice has a linear term, whether that is positive is one more place, the lowest.
#pragma once

#include "group.cuh"

// Levels holds 32 numbers of levels, with a word for each place.
template <u32 PLACES> struct Levels {
  u32 place[PLACES];

  DEVICE u32 at(u32 position) const {
    u32 level = 0;
#pragma unroll
    for (u32 p = 0; p < PLACES; p++) level |= (place[p] >> position & 1) << p;
    return level;
  }

  DEVICE int sum(u32 positions) const {
    int total = 0;
#pragma unroll
    for (u32 p = 0; p < PLACES; p++) total += __popc(place[p] & positions) << p;
    return total;
  }
};

// levelsOfSite returns the level of this lane's site, whose bits are `word`, for every task.
template <u32 PLACES> DEVICE Levels<PLACES> levelsOfSite(const GroupRun &run, const BitSlice &slice, u32 word) {
  Levels<PLACES> count{};
  const Four<u32> *terms = run.in.terms + slice.firstTerm + lane();
#pragma unroll 1
  for (u32 first = 0; first < slice.terms; first += 4, terms += WARP) {
    Four<u32> positive = *terms;
#pragma unroll
    for (u32 &term : positive.at) term = word ^ run.spins[term & ~NEGATIVE_TERM] ^ (int(term) >> 31);
    u32 twos = positive.at[1], carry = positive.at[3];
    count.place[0] = addBits(addBits(count.place[0], positive.at[0], twos), positive.at[2], carry);
#pragma unroll
    for (u32 p = 1; p < PLACES; p++) count.place[p] = addBits(count.place[p], p == 1 ? twos : 0, carry);
  }
  if (slice.linear == 0) return count;
#pragma unroll
  for (u32 p = PLACES - 1; p > 0; p--) count.place[p] = count.place[p - 1];
  count.place[0] = slice.negative >> lane() & 1 ? word : ~word;
  return count;
}

// decideLevels returns the sites that this lane's task flips. A site's random number is compared with
// its threshold from the top bit down: the first eight bits for all sites at once, and the rest only at a tie.
template <u32 PLACES>
DEVICE u32 decideLevels(const GroupRun &run, const BitSlice &slice, u32 index, u32 sweep, const Levels<PLACES> &levels, u32 sites) {
  const u32 *thresholds = run.thresholds(lane()) + WARP * slice.firstLevel;
  u32 top[8] = {};  // the bits of each site's threshold
#pragma unroll 1
  for (u32 first = 0, left = sites; left != 0; first += 4) {
    u32 inFour = left;  // no level that is left is below the first
#pragma unroll
    for (u32 p = 2; p < PLACES; p++)
      if (!(first >> p & 1)) inFour &= ~levels.place[p];
    left &= ~inFour;
#pragma unroll
    for (u32 k = 0; k < 4; k++) {
      if (k > 0 && first + k > slice.highestLevel()) break;
      const u32 atLevel = inFour & (k & 1 ? levels.place[0] : ~levels.place[0]) & (k & 2 ? levels.place[1] : ~levels.place[1]);
      const u32 threshold = (thresholds + WARP * first)[WARP * k];
#pragma unroll
      for (u32 b = 0; b < 8; b++) orIfSet(top[b], atLevel, threshold, 31 - b);
    }
  }
  const u64 key = run.group.key[lane()];
  u32 flips = 0, tied = sites;
#pragma unroll
  for (u32 part = 0; part < 2; part++) {
    const Four<u32> random = randomWords(run.in, key, sweep, index, part);
#pragma unroll
    for (u32 k = 0; k < 4; k++) {
      flips |= tied & top[4 * part + k] & ~random.at[k];
      tied &= ~(top[4 * part + k] ^ random.at[k]);
    }
  }
#pragma unroll 1
  for (; tied != 0; tied &= tied - 1) {
    const u32 site = lowestBit(tied), rest = thresholds[WARP * levels.at(site)] << 8;
    if (randomWords(run.in, key, sweep, index, 2 + site).at[0] < rest) flips |= 1u << site;
  }
  return flips;
}

// Deltas is the sum of Δ over some sites, in two parts.
struct Deltas {
  i64 couplings, linear;
};

template <u32 PLACES> DEVICE Deltas sumDeltas(const GroupLaunch &in, const BitSlice &slice, const Levels<PLACES> &levels, u32 sites) {
  const int count = __popc(sites), positiveTerms = levels.sum(sites) - (slice.linear != 0 ? __popc(sites & levels.place[0]) : 0);
  return {((slice.linear != 0 ? positiveTerms : 2 * positiveTerms) - count * int(slice.terms)) * in.termEnergy,
          (2 * __popc(sites & levels.place[0]) - count) * slice.linear};
}

// sweepLevels returns, in lane r, the sums of task r. The energy is the change, or when measuring
// the slice's part of the difference from the mean of all states.
template <u32 PLACES> DEVICE Sums sweepLevels(const GroupRun &run, const BitSlice &slice, u32 index, u32 sweep) {
  const GroupLaunch &in = run.in;
  const bool hasSite = lane() < slice.sites;
  u32 variable = 0, word = 0;
  Levels<PLACES> levels{};
  if (hasSite) {
    variable = in.sites[slice.firstSite + lane()];
    word = run.spins[variable];
    levels = levelsOfSite<PLACES>(run, slice, word);
  }
  // From here a lane has one task at every site.
#pragma unroll
  for (u32 p = 0; p < PLACES; p++)
    if (p < 3 || slice.highestLevel() >> p) levels.place[p] = transposeBits(levels.place[p]);
  const u32 sites = run.group.live >> lane() & 1 ? ALL_LANES >> (32 - slice.sites) : 0;
  if (in.measuring) {  // a flip negates a coupling's energy, and either end may make it
    const Deltas all = sumDeltas(in, slice, levels, sites);
    return {Total(-(all.couplings >> 2) - (all.linear >> 1)), 0};
  }
  const u32 flips = decideLevels(run, slice, index, sweep, levels, sites), flipped = transposeBits(flips);
  if (hasSite) run.spins[variable] = word ^ flipped;
  const Deltas made = sumDeltas(in, slice, levels, flips);
  return {Total(made.couplings + made.linear), u32(__popc(flips))};
}

DEVICE Sums sweepBitSliced(const GroupRun &run, u32 index, u32 sweep) {
  const BitSlice slice = run.in.bitSlices[index];
  return slice.highestLevel() < 16 ? sweepLevels<4>(run, slice, index, sweep) : sweepLevels<LEVEL_BITS>(run, slice, index, sweep);
}

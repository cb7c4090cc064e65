// A model's rows and groups, and what a move does to them. internal/backend/gpu/structure.go builds
// these tables, and internal/problem defines what they mean.
#pragma once

#include "run.cuh"

enum Shape : u32 { HARD, LINEAR_PENALTY, QUADRATIC_PENALTY, CONSTANT_PENALTY, PARITY, LOOKUP };

struct Row {
  i64 low, high;
  double weight, least, most;
  u32 shape, firstEnergy;
};

// Entry is a bit's part in a row. Its products end where the next entry's begin.
struct Entry {
  i64 weight;
  u32 row, firstProduct;
};

// A literal is twice its bit, plus the value that makes it true.
struct RowProduct {
  i64 weight;
  u32 firstLiteral, endLiteral;
};

// BitGroup's bits, its assignment's groups, and that assignment's cells are in Structure::numbers.
struct BitGroup {
  i64 most;
  u32 firstBit, size, ones, swaps;
  u32 firstPartner, partners, slot, firstCell, columns, unused;
};

struct Site {
  u32 firstEntry, group, index, column;  // the last three may be NONE
};

struct Structure {
  const double *dense;  // null if the couplings are in the launch's links
  const Row *rows;
  const i64 *lowSums;  // with every bit clear
  const double *energies;
  const Site *sites;  // and one more, which ends the last bit's entries
  const Entry *entries;
  const RowProduct *products;
  const BitGroup *groups;
  const u32 *numbers;
  double rankFactor;
  u32 rowCount;
  float weighWork;  // to weigh a bit's neighbours
  u32 priceWork, unused;
};

constexpr i64 VIOLATION_UNIT = 256, LEAST_VIOLATION = VIOLATION_UNIT / 8;

// Flips is a move: bit first + k for each k in mask, or else two or four bits that are listed.
struct Flips {
  u64 mask;
  u32 first, second, third, fourth;

  DEVICE static Flips digits(u32 first, u64 mask) { return {mask, first, NONE, NONE, NONE}; }
  DEVICE static Flips none() { return digits(0, 0); }
  DEVICE static Flips pair(u32 a, u32 b) { return {3, a, b, NONE, NONE}; }

  DEVICE u32 at(u32 k) const { return second == NONE ? first + k : k == 0 ? first : k == 1 ? second : k == 2 ? third : fourth; }
  DEVICE bool has(u32 i) const {
    return second == NONE ? i - first < 64 && mask >> (i - first) & 1 : i == first || i == second || i == third || i == fourth;
  }
  template <class Visit> DEVICE void each(Visit visit) const {
#pragma unroll 1
    for (u32 k = 0; mask >> k != 0; k++)
      if (mask >> k & 1) visit(at(k));
  }
};

// search returns where a key is in an ascending range, or NONE.
template <class KeyAt> DEVICE u32 search(u32 first, u32 end, u32 key, KeyAt keyAt) {
#pragma unroll 1
  while (first < end) {
    const u32 middle = first + (end - first) / 2, found = keyAt(middle);
    if (found == key) return middle;
    if (found < key) first = middle + 1;
    else end = middle;
  }
  return NONE;
}

// Rows is one warp's view of a replica. Its array of fields holds the score, the fields, each row's
// sum, and the set bit of each one-hot group.
struct Rows {
  Run &run;
  const Structure &model;
  u32 *state;
  Score *score;

  DEVICE explicit Rows(Run &run) : run(run), model(*(const Structure *)run.in.rows), state(run.state()), score((Score *)run.fields()) {}

  DEVICE double *fields() const { return (double *)(score + 1); }
  DEVICE i64 *sums() const { return (i64 *)(fields() + run.n()); }
  DEVICE u32 *members() const { return (u32 *)(sums() + model.rowCount); }
  DEVICE int sign(u32 i) const { return bit(state, i) ? -1 : 1; }

  DEVICE Score cost(const Row &row, i64 sum) const {
    Score cost{};
    if (row.shape == LOOKUP) {
      const double energy = model.energies[row.firstEnergy + sum];
      if (energy > REAL_MAX) cost.violation = VIOLATION_UNIT;
      else cost.rows = energy;
    } else if (row.shape == PARITY) {
      cost.rows = sum & 1 ? row.weight : 0;
    } else if (sum >= row.low && sum <= row.high) {
    } else if (row.shape == HARD) {
      cost.violation = LEAST_VIOLATION + i64(fmin(row.weight * double(sum < row.low ? row.low - sum : sum - row.high), 0x1p40));
    } else {
      const double distance = fmax(fmax(row.least - double(sum), double(sum) - row.most), 0.0);
      cost.rows = row.weight * (row.shape == CONSTANT_PENALTY ? 1 : row.shape == LINEAR_PENALTY ? distance : distance * distance);
    }
    return cost;
  }

  DEVICE double coupling(u32 i, u32 j) const {
    if (model.dense) return model.dense[u64(i) * run.n() + j];
    const Link *links = run.in.rowLinks;
    const u32 k = search(run.in.rowStarts[i], run.in.rowStarts[i + 1], j, [&](u32 k) { return links[k].neighbour; });
    return k == NONE ? 0 : links[k].weight;
  }

  // step returns what bit i's entry adds to its row in a move. Bits from `known` on count as clear. A product
  // with several flipped bits is counted at the first.
  DEVICE i64 step(u32 entry, u32 i, const Flips &flips, u32 known) const {
    i64 step = i < known && bit(state, i) ? -model.entries[entry].weight : model.entries[entry].weight;
#pragma unroll 1
    for (u32 p = model.entries[entry].firstProduct; p < model.entries[entry + 1].firstProduct; p++) {
      const RowProduct product = model.products[p];
      bool before = true, after = true;
#pragma unroll 1
      for (u32 k = product.firstLiteral; k < product.endLiteral && (before || after); k++) {
        const u32 literal = model.numbers[k], j = literal / 2;
        const bool holds = (j < known && bit(state, j)) == (literal & 1), flipped = flips.has(j), counted = flipped && j < i;
        before = before && holds && !counted;
        after = after && holds != flipped && !counted;
      }
      step += (int(after) - int(before)) * product.weight;
    }
    return step;
  }

  // price is for one lane. It needs no scratch memory: a row is priced once, at its first flipped bit.
  DEVICE Score price(const Flips &flips) const {
    Score change{};
    flips.each([&](u32 i) {
      double field = fields()[i];
      flips.each([&](u32 j) {
        if (j < i) field += sign(j) * coupling(i, j);
      });
      change.quadratic += sign(i) * field;
#pragma unroll 1
      for (u32 own = model.sites[i].firstEntry; own < model.sites[i + 1].firstEntry; own++) {
        const u32 row = model.entries[own].row;
        i64 total = 0;
        bool first = true;
        flips.each([&](u32 j) {
          const u32 entry = j == i ? own : search(model.sites[j].firstEntry, model.sites[j + 1].firstEntry, row, [&](u32 k) { return model.entries[k].row; });
          first = first && (entry == NONE || j >= i);
          if (first && entry != NONE) total += step(entry, j, flips, NONE);
        });
        if (!first || total == 0) continue;
        const Score before = cost(model.rows[row], sums()[row]), after = cost(model.rows[row], sums()[row] + total);
        change.rows += after.rows - before.rows;
        change.violation += after.violation - before.violation;
      }
    });
    return change;
  }

  // spread is for the warp. It takes a flip of bit i into all but the state and the score.
  DEVICE void spread(u32 i, int sign, u32 known) const {
    if (model.dense) {
#pragma unroll 1
      for (u32 j = lane(); j < run.n(); j += WARP) fields()[j] += sign * model.dense[u64(i) * run.n() + j];
    } else {
#pragma unroll 1
      for (u32 k = run.in.rowStarts[i] + lane(); k < run.in.rowStarts[i + 1]; k += WARP)
        fields()[run.in.rowLinks[k].neighbour] += sign * run.in.rowLinks[k].weight;
    }
#pragma unroll 1
    for (u32 entry = model.sites[i].firstEntry + lane(); entry < model.sites[i + 1].firstEntry; entry += WARP)
      sums()[model.entries[entry].row] += step(entry, i, Flips::digits(i, 1), known);
    if (lane() == 0 && sign > 0 && model.sites[i].group != NONE) members()[model.sites[i].group] = i;
    run.workBudget -= MOVE_WORK + (model.dense ? run.n() / WARP : 0);
    __syncwarp();
  }

  // The header's energy is the rank, so that the best state is the one that breaks least.
  DEVICE void setScore(const Score &now) const {
    __syncwarp();
    if (lane() == 0) *score = now;
    __syncwarp();
    run.replica.energy = fma(model.rankFactor, double(now.violation), now.energy());
    run.updateBest();
    __syncwarp();
  }

  // commit is for the warp. It makes a move at a time, in steps.
  DEVICE void commit(const Flips &flips, const Score &change, i64 time) const {
    __syncwarp();  // no lane is still pricing
    flips.each([&](u32 i) {
      const int sign = this->sign(i);
      spread(i, sign, NONE);
      if (lane() == 0) {
        state[i / 32] ^= 1u << i % 32;
        run.countFlip(i, sign < 0, time);
      }
      __syncwarp();
    });
    setScore({score->quadratic + change.quadratic, score->rows + change.rows, score->violation + change.violation, 0});
  }

  // sumRows computes the rows' part afresh, since it rounds.
  DEVICE void sumRows() const {
    Score total{};
#pragma unroll 1
    for (u32 row = lane(); row < model.rowCount; row += WARP) {
      const Score own = cost(model.rows[row], sums()[row]);
      total.rows += own.rows;
      total.violation += own.violation;
    }
    run.workBudget -= model.rowCount / WARP;
    setScore({score->quadratic, warpSum(total.rows), warpSum(total.violation), 0});
  }
};

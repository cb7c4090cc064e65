// What the host and the kernels share. internal/backend/gpu/abi.go mirrors it field by field.
//
// Fields are in a unit that the host chooses, such that setting a variable's bit
// changes the energy by its field.
#pragma once

#include "device.cuh"

enum Staleness : u32 { FRESH, STALE_FIELDS, STALE_ALL };

// Replica is the header of a replica's storage in global memory.
struct Replica {
  double energy, bestEnergy;
  i64 flipsSinceRefresh;  // flips since the energy was computed afresh
  u32 stale, unused;
};

enum Subset : u32 { WHOLE, RANGE, LIST };

struct alignas(16) Leg {
  double rate;  // β·log₂e, within the range of Real; with rows, the position on the path
  i64 budget;
  u32 subset, size;
  u32 first;  // of a RANGE, which wraps round, or where a LIST starts in Launch::lists
  u32 countsJumps;
};

enum Phase : u32 { BETWEEN, WALKING, UPDATING_FIELDS, DONE };

// Progress is how far a task has come. The next launch goes on from it.
struct Progress {
  i64 left, steps, flips;
  u64 draws;
  double energySum;
  u32 phase, nextLeg;
  u32 cursor;      // within a sweep, or within an update of the fields
  u32 journalled;  // flips in the journal, or NONE if it has missed some
};

// Excursion is the settings and the progress of a task of excursions. Escapes are log₂ of a sum of weights.
struct Excursion {
  double deep, home;
  u32 mostJumps, length, differing, moved;
};

struct Probes {
  double rate[2], minDelta[2];
  float sum[2];
};

// Drawing is the progress of a task of sparse sweeps that keeps draws on its way.
struct Drawing {
  u32 sweepsLeft, next;
};

struct Task {
  Progress progress;
  double energy, bestEnergy;
  u64 key;
  i64 maxJumps;
  u32 replica, tally, endLeg, finalState;  // tally and finalState may be NONE
  u32 firstRecord, records, probes;
  u32 drawEvery;  // sweeps, or 0
  union {
    Drawing drawing;
    Probes probe;
    Excursion excursion;
    i64 violation;  // with rows
  };
};

struct Record {
  i64 hold;
  double minDelta;
  float sum;
  u32 variable, leg, unused;
};

// Link is a sparse coupling, as the change in a field when the neighbour's bit is set.
struct alignas(2 * sizeof(Real)) Link {
  u32 neighbour;
  Real weight;
};

// Slice is up to 32 variables of one colour: its sites. Their links are interleaved, so that a warp
// reads them coalesced, and padded to one length. Those to earlier colours come first.
struct alignas(16) Slice {
  u32 firstSite, sites;
  u32 firstLink, earlier, links;
  u32 shift;  // the unit of its energies is 2^shift of the sweep's
  u32 unused[2];

  DEVICE u32 width() const { return (sites + 3) & ~3u; }
};

// BitSlice is a slice for couplings of one size: see bitslice.cuh. Its sites have linear terms of one
// size too. A term is a neighbour and the sign of its coupling.
struct alignas(16) BitSlice {
  i64 linear;    // that size, in units of Total
  u32 negative;  // the sites whose linear term is negative
  u32 firstSite, sites;
  u32 firstTerm, terms;  // in fours, 32 apart; the terms of a site
  u32 firstLevel;

  DEVICE u32 highestLevel() const { return linear != 0 ? 2 * terms + 1 : terms; }
};

constexpr u32 NEGATIVE_TERM = 1u << 31, LEVEL_BITS = 6;

// Piece is a copy within the device.
struct Piece {
  u64 *from, *to;
  u32 words, clears;  // clears zeroes the source
};

// Score is, with rows, an energy in two parts and a violation, or their change. The quadratic part is exact.
struct alignas(16) Score {
  double quadratic, rows;
  i64 violation, unused;

  DEVICE double energy() const { return quadratic + rows; }
};

// Swap is decided by the cold replica's energy and violation, less the hot one's, with these weights.
struct Swap {
  u32 hot, cold;
  double energyWeight, violationWeight;
  double rejectBelow, acceptAbove;
};

constexpr u32 ADVANCE_THREADS = 1024;

enum RowType : u32 { INT8_ROWS, INT16_ROWS, REAL_ROWS };

// Place says where one of a replica's arrays is. Bits 0–31 are its offset in the replica's
// storage. Bits 48–63 count the 16-byte lines of it that are in shared memory while a kernel
// runs, and bits 32–47 give the first such line.
typedef u64 Place;

// Arguments are passed one by one, 8 bytes each, so that they stay in the constant
// bank and any driver binding can pass them.
#define COMMON_ARGUMENTS(X)                                                            \
  X(const u32 *, reached) /* the last turn that may run: see turns.cuh */              \
  X(u64, turn)                                                                         \
  X(Task *, tasks)                                                                     \
  X(const Leg *__restrict__, legs)                                                     \
  X(const u32 *__restrict__, lists)                                                    \
  X(u32 *, finalStates)                                                                \
  X(Record *, records)                                                                 \
  X(char *, replicas)                                                                  \
  X(u64, replicaBytes)                                                                 \
  X(u64 *, tallies)                                                                    \
  X(u64, variables)                                                                    \
  X(u64, spin)                                                                         \
  X(u64, barker)                                                                       \
  X(i64, refreshEvery)                                                                 \
  X(const double *__restrict__, linear)                                                \
  X(const Real *__restrict__, lowFields) /* with every bit clear; by site if sparse */ \
  X(const char *__restrict__, rows) /* dense, or a Structure */                        \
  X(u64, rowType)                                                                      \
  X(u64, rowBytes)                                                                     \
  X(const u32 *__restrict__, rowStarts) /* sparse, by variable */                      \
  X(const Link *__restrict__, rowLinks)                                                \
  X(const Slice *__restrict__, slices) /* sparse, in the order of a sweep */           \
  X(u64, sliceCount)                                                                   \
  X(const u32 *__restrict__, sites)                                                    \
  X(const u32 *__restrict__, neighbours) /* the links of slices */                     \
  X(const Real *__restrict__, weights)                                                 \
  X(double, pathBeta) /* with rows */                                                  \
  X(double, pathSlope)

// Those of a kernel that gives each task a block.
#define ARGUMENTS(X)                                                   \
  COMMON_ARGUMENTS(X)                                                  \
  X(Place, state)                                                      \
  X(Place, best)                                                       \
  X(Place, fields)                                                     \
  X(Place, journal) /* flips since the best state */                   \
  X(Place, activeFields) /* the subset's fields and bits, by slot */   \
  X(Place, activeBits)                                                 \
  X(Place, basis) /* dense: the state for which the fields hold */     \
  X(Place, tree) /* sparse: the weights of groups of slots */          \
  X(Place, slots) /* sparse: each variable's slot in a LIST */

// Those of a kernel that runs groups of tasks: see group.cuh.
#define GROUP_ARGUMENTS(X)                                                              \
  COMMON_ARGUMENTS(X)                                                                   \
  X(const u32 *__restrict__, colourStarts) /* in slices */                              \
  X(u64, colours)                                                                       \
  X(const BitSlice *__restrict__, bitSlices)                                            \
  X(const Four<u32> *__restrict__, terms)                                               \
  X(const float *__restrict__, levels) /* the values that Δ can take */                 \
  X(u64, levelCount)                                                                    \
  X(i64, termEnergy) /* in units of Total */                                            \
  X(i64, meanEnergy) /* of all states, above lowEnergy, in the same units */            \
  X(double, lowEnergy) /* with every bit clear */                                       \
  X(u64, energyExponent)                                                                \
  X(double, energyUnit) /* 2^−energyExponent */                                         \
  X(Four<u32> *, sweepCounts) /* by tally, place and line */                            \
  X(u64, countPlaces)                                                                   \
  X(Four<u32> *, draws) /* each is a state, and a line that starts with its energy */   \
  X(u64, stateOffset) /* in a replica's storage */                                      \
  X(u64, bestOffset)                                                                    \
  X(char *, scratch) /* a Group, each block's Sums, spins, best states and counters */  \
  X(u64, scratchBytes)                                                                  \
  X(u64, groupBytes) /* with its thresholds */                                          \
  X(u64, spinsOffset)                                                                   \
  X(u64, blocksPerGroup)                                                                \
  X(u64, taskCount)                                                                     \
  X(u64, measuring) /* flips nothing, and finds the energies that are stale */          \
  X(u64, firstSweep)                                                                    \
  X(u64, sweeps) /* from that one until the group is closed */

constexpr u32 GROUP_BYTES = 3584;

// The launches of a group that is spread over many blocks. Colour c is FIRST_COLOUR + c.
enum Stage : u64 { OPEN, END_SWEEP, RECORD, CLOSE, FIRST_COLOUR };

// What a step takes from Launch::workBudget, estimated in inner-loop iterations: a move,
// 32 variables of a dense sweep, and an update of the tree for 32 neighbours.
constexpr int MOVE_WORK = 8, SWEEP_WORD_WORK = 3, TREE_UPDATE_WORK = 12;

#define AS_MEMBER(type, name) type name;
#define AS_PARAMETER(type, name) type name,
#define AS_VALUE(type, name) name,

struct Launch {
  ARGUMENTS(AS_MEMBER)
  u64 workBudget;  // roughly the inner-loop iterations of a thread before the launch ends
};

#define KERNEL(name, threads, blocks, function)                                                                \
  extern "C" __global__ void __launch_bounds__(threads, blocks) name(ARGUMENTS(AS_PARAMETER) u64 workBudget) { \
    function(Launch{ARGUMENTS(AS_VALUE) workBudget});                                                          \
  }

struct GroupLaunch {
  GROUP_ARGUMENTS(AS_MEMBER)
  u64 stage;
};

#define GROUP_KERNEL(name, blocks, function)                                                                        \
  extern "C" __global__ void __launch_bounds__(MAX_THREADS, blocks) name(GROUP_ARGUMENTS(AS_PARAMETER) u64 stage) { \
    function(GroupLaunch{GROUP_ARGUMENTS(AS_VALUE) stage});                                                         \
  }

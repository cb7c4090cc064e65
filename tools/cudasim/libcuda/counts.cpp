// Counts of the work that a GPU would do, for CUDASIM_COUNTS. docs/cuda-sim.md defines each.
#include <algorithm>
#include <cstdio>
#include <ctime>

#include "block.h"

namespace sim {

Counts counts;

constexpr u64 sector_bytes = 32;

void count_access(Thread *t, u64 address, int line) {
  Meter &meter = t->block->meters[t->index / 32];
  if (meter.executions.size() <= size_t(line)) meter.executions.resize(line + 1);
  Meter::Executions &executions = meter.executions[line];
  if (executions.interval != meter.interval) executions = {meter.interval, {}};
  meter.accesses.emplace_back(join(executions.of_lane[t->index % 32]++, line), address / sector_bytes);
}

void count_interval(Block *b, Warp *w) {
  Meter &meter = b->meters[w - b->warps];
  std::sort(meter.accesses.begin(), meter.accesses.end());
  counts.sectors += std::unique(meter.accesses.begin(), meter.accesses.end()) - meter.accesses.begin();
  counts.instructions += *std::max_element(std::begin(w->instructions), std::end(w->instructions));
  std::fill(std::begin(w->instructions), std::end(w->instructions), 0);
  meter.accesses.clear();
  meter.interval++;
}

u64 thread_nanoseconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1'000'000'000ull + now.tv_nsec;
}

void write_counts() {
  if (FILE *file = fopen(setting("CUDASIM_COUNTS").c_str(), "ae")) {
    fprintf(file,
            R"({"calls": %llu, "copies": %llu, "launches": %llu, "blocks": %llu, "bytes": %llu, "sectors": %llu, "instructions": %llu, )"
            R"("nanoseconds": %llu})"
            "\n",
            counts.calls, counts.copies, counts.launches, counts.blocks, counts.bytes, counts.sectors.exchange(0),
            counts.instructions.exchange(0), counts.nanoseconds);
    fclose(file);
  } else if (!setting("CUDASIM_COUNTS").empty()) {
    bad_setting("CUDASIM_COUNTS");
  }
  counts.calls = counts.copies = counts.launches = counts.blocks = counts.bytes = counts.nanoseconds = 0;
}

}  // namespace sim

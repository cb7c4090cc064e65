// A sequence of batches, its turns, runs without the host. Between two turns, one block makes the
// swaps of tempering. Tasks name replicas as they stood before any swap.
#pragma once

#include "launch.cuh"

// offer makes a swap, and reports whether its bounds decided it. Only with rows has a replica a Score, and so an offset of it.
DEVICE bool offer(const Swap &swap, u32 *named, const char *replicas, u64 replicaBytes, u64 scoreOffset) {
  const u32 hot = named[swap.hot], cold = named[swap.cold];
  const Replica &a = *(const Replica *)(replicas + hot * replicaBytes), &b = *(const Replica *)(replicas + cold * replicaBytes);
  if (a.stale == STALE_ALL || b.stale == STALE_ALL) return false;
  auto scoreOf = [&](const Replica &r) { return scoreOffset ? *(const Score *)((const char *)&r + scoreOffset) : Score{r.energy, 0, 0, 0}; };
  const Score ofHot = scoreOf(a), ofCold = scoreOf(b);
  const double difference =
      swap.energyWeight * (ofCold.energy() - ofHot.energy()) + swap.violationWeight * double(ofCold.violation - ofHot.violation);
  if (!(difference > swap.acceptAbove)) return difference < swap.rejectBelow;
  named[swap.hot] = cold;
  named[swap.cold] = hot;
  return true;
}

// advance lets the turn after `turn` run, unless this one needs the host: a task is unfinished or
// was cut short, or a swap is undecided. The next turn's tasks follow this one's.
extern "C" __global__ void __launch_bounds__(ADVANCE_THREADS)
    advance(u32 *reached, u64 turn, Task *tasks, u64 taskCount, u64 nextCount, const Swap *swaps, u64 swapCount, u32 *named,
            const char *replicas, u64 replicaBytes, u64 scoreOffset) {
  if (*reached != turn) return;
  u32 obstacles = 0;
#pragma unroll 1
  for (u32 k = threadIdx.x; k < taskCount; k += blockDim.x) {
    const Task &task = tasks[k];
    obstacles += task.progress.phase != DONE || (task.maxJumps > 0 && task.progress.flips == task.maxJumps);
  }
#pragma unroll 1
  for (u32 k = threadIdx.x; k < swapCount; k += blockDim.x) obstacles += !offer(swaps[k], named, replicas, replicaBytes, scoreOffset);
  __syncthreads();  // the next tasks read every swap
  if (blockSum<ADVANCE_THREADS>(obstacles) != 0) return;
#pragma unroll 1
  for (u32 k = threadIdx.x; k < nextCount; k += blockDim.x) tasks[taskCount + k].replica = named[tasks[taskCount + k].replica];
  if (threadIdx.x == 0) *reached = u32(turn) + 1;
}

// Sweeps of a sparse model, one colour at a time. A group runs in one block with its states in
// shared memory, or spread over many blocks with a launch for each stage.
#pragma once

#include "bitslice.cuh"
#include "slice.cuh"

// sweepColour adds to this warp's sums.
DEVICE void sweepColour(const GroupRun &run, u32 colour, u32 sweep, Sums &sums) {
#pragma unroll 1
  for (u32 s = run.in.colourStarts[colour] + run.warp(); s < run.in.colourStarts[colour + 1]; s += run.warps())
    sums.add(run.bitSliced ? sweepBitSliced(run, s, sweep) : sweepSlice(run, s, sweep));
}

// sumOverWarps gives the leading warp the sums of the block, added in a fixed order.
DEVICE Sums sumOverWarps(Sums sums) {
  Sums *ofThread = (Sums *)sharedMemory;
  const u32 thread = u32(opaque(threadIdx.x));
  ofThread[thread] = sums;
  __syncthreads();
#pragma unroll 1
  for (u32 k = thread + WARP; leading() && k < blockDim.x; k += WARP) sums.add(ofThread[k]);
  return sums;
}

template <bool BIT_SLICED> DEVICE void sweepInBlock(const GroupLaunch &in) {
  if (*in.reached < in.turn) return;
  char *shared = (char *)(sharedMemory + blockDim.x);
  const GroupRun run{in, BIT_SLICED, blockIdx.x, 0, 1, *(Group *)shared, (u32 *)(shared + in.groupBytes)};
  run.open();
  __syncthreads();
#pragma unroll 1
  for (u32 sweep = 0; sweep < u32(in.sweeps) && run.group.live != 0; sweep++) {
    Sums sums{};
#pragma unroll 1
    for (u32 colour = 0; colour < in.colours; colour++) {
      __syncthreads();  // this colour reads the last one's bits
      sweepColour(run, colour, sweep, sums);
    }
    sums = sumOverWarps(sums);
    if (leading()) run.endSweep(sums, sweep + 1 == u32(in.sweeps));
    __syncthreads();
    run.record();
    run.keepDraws();
  }
  __syncthreads();
  run.close();
}

template <bool BIT_SLICED> DEVICE void sweepStage(const GroupLaunch &in) {
  if (*in.reached < in.turn) return;
  const u32 blocks = in.stage == END_SWEEP ? 1 : u32(in.blocksPerGroup), index = blockIdx.x / blocks;
  char *scratch = GroupRun::scratch(in, index);
  const GroupRun run{in, BIT_SLICED, index, blockIdx.x % blocks, blocks, *(Group *)scratch, GroupRun::globalSpins(in, index)};
  Sums *ofBlock = (Sums *)(scratch + in.groupBytes), sums{};
  if (in.stage == OPEN) {
    run.open();
  } else if (in.stage == CLOSE) {
    run.close();
  } else if (in.stage == RECORD) {
    run.record();
    run.keepDraws();
  } else if (in.stage == END_SWEEP) {
#pragma unroll 4
    for (u32 k = threadIdx.x; k < WARP * u32(in.blocksPerGroup); k += blockDim.x) sums.add(ofBlock[k]);
    sums = sumOverWarps(sums);
    if (leading()) run.endSweep(sums, in.sweeps == 1);
  } else if (run.group.live != 0) {
    Sums &mine = ofBlock[WARP * run.block + lane()];
    if (leading() && in.stage > FIRST_COLOUR) sums = mine;
    sweepColour(run, u32(in.stage - FIRST_COLOUR), 0, sums);
    sums = sumOverWarps(sums);
    if (leading()) mine = sums;
  }
}

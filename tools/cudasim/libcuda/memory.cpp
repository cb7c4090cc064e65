// Global memory, as the host sees it.
#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "sim.h"

using namespace sim;

Span sim::allocations[windows];
Trace *sim::global_traces[windows];

static size_t trace_count(u64 bytes) { return (bytes + 3) / 4; }

void sim::clear_global_traces() {
  for (u32 window = 0; window < windows; window++)
    if (global_traces[window]) memset(global_traces[window], 0, trace_count(allocations[window].bytes) * sizeof(Trace));
}

void sim::fill_with_poison(void *memory, size_t bytes) {
  u8 *p = static_cast<u8 *>(memory);
  for (; bytes >= sizeof poison; p += sizeof poison, bytes -= sizeof poison) memcpy(p, &poison, sizeof poison);
  memcpy(p, &poison, bytes);
}

void CUctx_st::release_memory(u32 window) {
  free(allocations[window].base);
  free(global_traces[window]);
  allocations[window] = {};
  global_traces[window] = nullptr;
  owned.erase(window);
}

static u64 total_bytes() { return number("CUDASIM_MEMORY", 1 << 30); }

static u64 free_bytes(CUcontext context) {
  u64 used = 0, total = total_bytes();
  for (auto [window, bytes] : context->owned) used += bytes;
  return used < total ? total - used : 0;
}

// Windows are taken in rotation, so that a freed pointer stays invalid for long. 0 means that none is left.
static u32 unused_window() {
  static u32 last;
  for (u32 tries = 0; tries < windows; tries++) {
    last = (last + 1) % windows;
    if (last >= global && !allocations[last].base) return last;
  }
  return 0;
}

// host_address returns null, and says why, unless the range lies inside one of the context's allocations.
static u8 *host_address(CUcontext context, const char *call, CUdeviceptr p, size_t bytes) {
  u64 window = p >> window_bits, offset = p & low_bits(window_bits);
  u64 size = context->owned.count(window) ? allocations[window].bytes : 0;
  if (offset < size && bytes <= size - offset) return allocations[window].base + offset;
  log_failure(CUDA_ERROR_INVALID_VALUE, "%s of %zu bytes at offset %llu of an allocation of %llu", call, bytes, offset, size);
  return nullptr;
}

API cuMemGetInfo_v2(size_t *available, size_t *total) {
  ENTER(live_context);
  *available = free_bytes(call.context);
  *total = total_bytes();
  return CUDA_SUCCESS;
}

API cuMemAlloc_v2(CUdeviceptr *p, size_t bytes) {
  ENTER(live_context);
  if (!bytes) return log_failure(CUDA_ERROR_INVALID_VALUE, "cuMemAlloc of no bytes");
  u32 window = unused_window();
  void *base = window && bytes <= free_bytes(call.context) ? malloc(bytes) : nullptr;
  if (!base) return CUDA_ERROR_OUT_OF_MEMORY;
  if (!(global_traces[window] = static_cast<Trace *>(calloc(trace_count(bytes), sizeof(Trace))))) {
    free(base);
    return CUDA_ERROR_OUT_OF_MEMORY;
  }
  fill_with_poison(base, bytes);
  allocations[window] = {static_cast<u8 *>(base), bytes};
  call.context->owned[window] = bytes;
  *p = u64(window) << window_bits;
  return CUDA_SUCCESS;
}

API cuMemFree_v2(CUdeviceptr p) {
  ENTER(live_context);
  if (p & low_bits(window_bits) || !call.context->owned.count(p >> window_bits))
    return log_failure(CUDA_ERROR_INVALID_VALUE, "cuMemFree of %#llx, which is not allocated", p);
  call.context->release_memory(p >> window_bits);
  return CUDA_SUCCESS;
}

// A GPU may read the source of an asynchronous copy at any time until the host has waited for it.
CUresult CUctx_st::wait() {
  bool changed = std::any_of(in_flight.begin(), in_flight.end(), [](auto &c) { return memcmp(c.first, c.second.data(), c.second.size()); });
  in_flight.clear();
  return changed ? log_failure(CUDA_ERROR_ILLEGAL_STATE, "the host changed the source of a copy before waiting for it") : CUDA_SUCCESS;
}

API cuMemAllocHost_v2(void **p, size_t bytes) {
  ENTER(live_context);
  if (!(*p = malloc(bytes))) return CUDA_ERROR_OUT_OF_MEMORY;
  fill_with_poison(*p, bytes);
  call.context->pinned[static_cast<u8 *>(*p)] = bytes;
  return CUDA_SUCCESS;
}

API cuMemFreeHost(void *p) {
  ENTER(live_context);
  if (!call.context->pinned.erase(static_cast<u8 *>(p))) return log_failure(CUDA_ERROR_INVALID_VALUE, "cuMemFreeHost of memory that is not pinned");
  CUresult result = call.context->wait();
  free(p);
  return result;
}

API cuMemsetD8_v2(CUdeviceptr p, unsigned char value, size_t bytes) {
  ENTER(live_context);
  u8 *to = host_address(call.context, __func__, p, bytes);
  if (!to) return CUDA_ERROR_INVALID_VALUE;
  memset(to, value, bytes);
  return CUDA_SUCCESS;
}

static CUresult copy(void *to, const void *from, size_t bytes) {
  if (!to || !from) return CUDA_ERROR_INVALID_VALUE;
  memcpy(to, from, bytes);
  counts.copies++;
  counts.bytes += bytes;
  return CUDA_SUCCESS;
}

API cuMemcpyHtoD_v2(CUdeviceptr to, const void *from, size_t bytes) {
  ENTER(live_context);
  return copy(host_address(call.context, __func__, to, bytes), from, bytes);
}

API cuMemcpyHtoDAsync_v2(CUdeviceptr to, const void *from, size_t bytes, CUstream stream) {
  ENTER(live_context);
  if (stream) return CUDA_ERROR_INVALID_HANDLE;
  const u8 *first = static_cast<const u8 *>(from);
  auto holds = [&](auto &p) { return p.first <= first && first + bytes <= p.first + p.second; };
  if (std::none_of(call.context->pinned.begin(), call.context->pinned.end(), holds))
    return log_failure(CUDA_ERROR_INVALID_VALUE, "an asynchronous copy from memory that is not pinned");
  call.context->in_flight.emplace_back(from, std::string(first, first + bytes));
  return copy(host_address(call.context, __func__, to, bytes), from, bytes);
}

API cuMemcpyDtoH_v2(void *to, CUdeviceptr from, size_t bytes) {
  ENTER(live_context);
  if (CUresult failed = call.context->wait()) return failed;
  if (CUresult failed = copy(to, host_address(call.context, __func__, from, bytes), bytes)) return failed;
  return tape_download(to, bytes);
}

API cuMemcpyDtoD_v2(CUdeviceptr to, CUdeviceptr from, size_t bytes) {
  ENTER(live_context);
  if (to < from + bytes && from < to + bytes) return log_failure(CUDA_ERROR_INVALID_VALUE, "cuMemcpyDtoD of ranges that overlap");
  return copy(host_address(call.context, __func__, to, bytes), host_address(call.context, __func__, from, bytes), bytes);
}

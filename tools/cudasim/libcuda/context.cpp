// Devices and their primary contexts.
#include <cstdio>
#include <cstdlib>

#include "sim.h"

using namespace sim;

static std::mutex the_lock;
static bool started;
static std::map<CUdevice, CUctx_st> primary_contexts;
static thread_local std::vector<CUcontext> context_stack;

static bool is_kernel_failure(CUresult result) {
  return result == CUDA_ERROR_ILLEGAL_ADDRESS || result == CUDA_ERROR_LAUNCH_TIMEOUT ||
         result == CUDA_ERROR_ILLEGAL_INSTRUCTION || result == CUDA_ERROR_MISALIGNED_ADDRESS ||
         result == CUDA_ERROR_LAUNCH_FAILED;
}

Call::~Call() { counts.nanoseconds += thread_nanoseconds() - began; }

Call::Call(const char *name, Needs needs) : lock(the_lock), began(thread_nanoseconds()) {
  counts.calls++;
  if (needs != nothing && !started) {
    result = log_failure(CUDA_ERROR_NOT_INITIALIZED, "%s before cuInit", name);
    return;
  }
  if (needs == live_context) {
    if (context_stack.empty() || !context_stack.back()->references) {
      result = log_failure(CUDA_ERROR_INVALID_CONTEXT, "%s on a thread that has no context", name);
      return;
    }
    context = context_stack.back();
    if ((result = context->failure)) return;
  }
  result = injected_failure(name);
  if (context && is_kernel_failure(result)) context->failure = result;
}

// physical returns the device's index before CUDA_VISIBLE_DEVICES, or -1.
static int physical(CUdevice device) {
  std::vector<int> visible = visible_devices();
  return device >= 0 && size_t(device) < visible.size() ? visible[device] : -1;
}

API cuInit(unsigned flags) {
  ENTER(nothing);
  if (flags) return CUDA_ERROR_INVALID_VALUE;
  if (visible_devices().empty()) return CUDA_ERROR_NO_DEVICE;
  started = true;
  return CUDA_SUCCESS;
}

API cuDriverGetVersion(int *version) {
  ENTER(nothing);
  *version = driver_version();
  return CUDA_SUCCESS;
}

API cuDeviceGetCount(int *count) {
  ENTER(initialised);
  *count = visible_devices().size();
  return CUDA_SUCCESS;
}

API cuDeviceGet(CUdevice *device, int ordinal) {
  ENTER(initialised);
  if (physical(ordinal) < 0) return CUDA_ERROR_INVALID_DEVICE;
  *device = ordinal;
  return CUDA_SUCCESS;
}

API cuDeviceGetName(char *name, int size, CUdevice device) {
  ENTER(initialised);
  if (physical(device) < 0) return CUDA_ERROR_INVALID_DEVICE;
  snprintf(name, size, "stand-in %d (PTX on the CPU, not a GPU)", physical(device));
  return CUDA_SUCCESS;
}

API cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  ENTER(initialised);
  if (physical(device) < 0) return CUDA_ERROR_INVALID_DEVICE;
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = multiprocessors(); break;
    case CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR: *value = resident_threads; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = capability() / 10; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = capability() % 10; break;
    case CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_MULTIPROCESSOR:
    case CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN: *value = shared_opt_in(); break;
    default: return log_failure(CUDA_ERROR_INVALID_VALUE, "device attribute %d is not simulated", attribute);
  }
  return CUDA_SUCCESS;
}

API cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  ENTER(initialised);
  if (physical(device) < 0) return CUDA_ERROR_INVALID_DEVICE;
  *context = &primary_contexts[device];
  if ((*context)->references++ == 0) restart_failure_count();
  return CUDA_SUCCESS;
}

// This and cuCtxPopCurrent take effect even when made to fail, so that one test leaves nothing to the next.
API cuDevicePrimaryCtxRelease_v2(CUdevice device) {
  Call call(__func__, initialised);
  CUctx_st &context = primary_contexts[device];
  if (!context.references) return log_failure(CUDA_ERROR_INVALID_CONTEXT, "a context was released more often than retained");
  if (--context.references) return call.result;
  // NVIDIA's driver forgives a leak here. After a kernel's failure nothing can be freed, so that is no leak.
  CUresult result = call.result;
  if (!context.failure && (!context.owned.empty() || !context.pinned.empty() || !context.modules.empty()))
    result = log_failure(CUDA_ERROR_ILLEGAL_STATE, "leaked %zu allocations and %zu modules", context.owned.size() + context.pinned.size(),
                      context.modules.size());
  while (!context.owned.empty()) context.release_memory(context.owned.begin()->first);
  for (auto [memory, bytes] : context.pinned) free(memory);
  context = {};
  write_counts();
  call.began = thread_nanoseconds();
  return result;
}

API cuCtxPushCurrent_v2(CUcontext context) {
  ENTER(initialised);
  for (auto &[device, known] : primary_contexts)
    if (&known == context && known.references) {
      context_stack.push_back(context);
      return CUDA_SUCCESS;
    }
  return log_failure(CUDA_ERROR_INVALID_CONTEXT, "cuCtxPushCurrent of a context that is not retained");
}

API cuCtxPopCurrent_v2(CUcontext *context) {
  Call call(__func__, initialised);
  if (context_stack.empty()) return log_failure(CUDA_ERROR_INVALID_CONTEXT, "cuCtxPopCurrent on a thread that has no context");
  if (context) *context = context_stack.back();
  context_stack.pop_back();
  return call.result;
}

API cuCtxSynchronize() {
  ENTER(live_context);
  return call.context->wait();
}

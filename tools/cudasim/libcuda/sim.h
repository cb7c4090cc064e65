// What the parts of the stand-in share.
#pragma once
#include <atomic>
#include <list>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "api.h"
#include "kernel.h"

namespace sim {

constexpr u32 max_threads = 1024;         // a block
constexpr u32 default_shared = 48 << 10;  // a block, without opting in
constexpr u32 resident_threads = 1024;    // a multiprocessor

// settings.cpp: the environment, which is read afresh at each use so that a test can change it.
std::string setting(const char *name, const char *fallback = "");
s64 number(const char *name, s64 fallback);
inline int driver_version() { return number("CUDASIM_VERSION", 12060); }
inline int capability() { return number("CUDASIM_CAPABILITY", 70); }
inline int multiprocessors() { return number("CUDASIM_MULTIPROCESSORS", 2); }
inline u32 shared_opt_in() { return number("CUDASIM_SHARED", 96 << 10); }
std::vector<int> visible_devices();
CUresult injected_failure(const std::string &call);
void restart_failure_count();
[[noreturn]] void bad_setting(const char *name);
// log_failure logs why a call fails, and returns the result.
CUresult log_failure(CUresult, const char *format, ...) __attribute__((format(printf, 2, 3)));

// counts.cpp. Only the last two change outside the lock of a Call.
struct Counts {
  u64 calls, copies, launches, blocks, bytes, nanoseconds;
  std::atomic<u64> sectors, instructions;
};
extern Counts counts;
u64 thread_nanoseconds();
void write_counts();  // and start again from zero

// tape.cpp
bool replaying();
CUresult tape_download(void *to, size_t bytes);

// A Stamp says when a thread touched memory. From the top: the block's serial number, its clock, an atomic bit
// and the thread.
typedef u64 Stamp;
constexpr Stamp stamp_thread = max_threads - 1, stamp_atomic = max_threads, stamp_tick = 2 * max_threads;
constexpr Stamp stamp_block = 1ull << 42;

// A Trace holds the last accesses to one address, with two different readers.
struct Trace { Stamp write, read, other_read; };

// memory.cpp
struct Span { u8 *base; u64 bytes; };
constexpr u32 windows = 1 << 16;
extern Span allocations[windows];
extern Trace *global_traces[windows];  // one for each 4 bytes
void clear_global_traces();
void fill_with_poison(void *, size_t bytes);

// A Kernel is what the translator says of one entry.
struct Kernel {
  std::string name, key;
  int first_line;
  u32 thread_limit, required_threads;  // .maxntid and .reqntid, or 0
  u32 static_shared;
  std::vector<u32> param_offsets, param_sizes, shared_sizes;
  void (*code)(Thread *, const Special &) = nullptr;  // compiled at the first launch
};

// launch.cpp
struct Launch {
  const Kernel *kernel;
  Dim grid, block;
  u32 dynamic_shared;
  std::vector<u8> params;
};
CUresult run(const Launch &);

// context.cpp. A Call opens each API function: it takes the one lock, and makes the checks that all share.
enum Needs { nothing, initialised, live_context };
struct Call {
  Call(const char *name, Needs);
  ~Call();
  std::lock_guard<std::mutex> lock;
  u64 began;
  CUresult result = CUDA_SUCCESS;
  CUcontext context = nullptr;
};
#define ENTER(needs)               \
  sim::Call call(__func__, needs); \
  if (call.result != CUDA_SUCCESS) return call.result

}  // namespace sim

struct CUfunc_st {
  sim::Kernel *kernel;
  u32 dynamic_shared_limit;
};

struct CUmod_st {
  std::list<CUfunc_st> functions;
};

struct CUctx_st {
  int references = 0;
  CUresult failure = CUDA_SUCCESS;  // a kernel's, which every later call repeats
  std::map<u32, u64> owned;         // the bytes of each window allocated
  std::map<u8 *, u64> pinned;         // and of each allocation on the host
  // The source of each asynchronous copy that the host has not waited for, and what it held.
  std::vector<std::pair<const void *, std::string>> in_flight;
  CUresult wait();
  std::list<CUmod_st> modules;
  void release_memory(u32 window);
};

// Modules, functions and the limits of a launch. Translating and compiling is left to the cudasim command,
// which sits beside this library.
#include <dlfcn.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <sstream>

#include "sim.h"

using namespace sim;

// Found on loading: the path may be relative, and the program may change directory.
static const std::string library_dir = [] {
  Dl_info self;
  dladdr(&allocations, &self);
  return std::filesystem::canonical(self.dli_fname).parent_path().string();
}();

// run_cudasim runs the command on some input, and collects all that it prints.
static CUresult run_cudasim(const char *verb, const std::string &input, std::string &output) {
  int in = memfd_create("input", MFD_CLOEXEC), out = memfd_create("output", MFD_CLOEXEC), status = -1;
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, in, 0);
  posix_spawn_file_actions_adddup2(&files, out, 1);
  posix_spawn_file_actions_adddup2(&files, out, 2);
  std::string command = library_dir + "/cudasim";
  const char *arguments[] = {command.c_str(), verb, nullptr};
  pid_t child;
  bool spawned = pwrite(in, input.data(), input.size(), 0) == ssize_t(input.size()) &&
                 !posix_spawn(&child, arguments[0], &files, nullptr, const_cast<char **>(arguments), environ);
  output = spawned ? "" : "cannot run " + command;
  while (spawned && waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  char buffer[4096];
  for (ssize_t n; spawned && (n = pread(out, buffer, sizeof buffer, output.size())) > 0;) output.append(buffer, n);
  posix_spawn_file_actions_destroy(&files);
  close(in);
  close(out);
  return !spawned ? CUDA_ERROR_JIT_COMPILER_NOT_FOUND : status ? CUDA_ERROR_INVALID_PTX : CUDA_SUCCESS;
}

struct Program {
  int version, target;  // 64 for PTX 6.4, 70 for sm_70
  std::list<Kernel> kernels;
};

static std::istream &operator>>(std::istream &in, std::vector<u32> &list) {
  size_t count = 0;
  in >> count;
  list.resize(count);
  for (u32 &value : list) in >> value;
  return in;
}

// translate keeps each program for good, as tests load the same few again and again.
static CUresult translate(const std::string &ptx, Program *&program, std::string &log) {
  static std::map<std::string, Program> programs;
  if (!programs.count(ptx)) {
    if (CUresult failed = run_cudasim("translate", ptx, log)) return failed;
    std::istringstream manifest(log);
    Program &fresh = programs[ptx];
    manifest >> fresh.version >> fresh.target;
    for (Kernel k; manifest >> k.name >> k.key >> k.first_line >> k.thread_limit >> k.required_threads >>
                   k.static_shared >> k.param_offsets >> k.param_sizes >> k.shared_sizes;)
      fresh.kernels.push_back(k);
  }
  program = &programs[ptx];
  // CUDA 11.x reads PTX up to 7.x, and 12.x up to about 8.x.
  if (program->version > (driver_version() / 1000 - 4) * 10 + driver_version() % 1000 / 10) {
    log = "the .version is newer than the driver";
    return CUDA_ERROR_UNSUPPORTED_PTX_VERSION;
  }
  log = program->target > capability() ? "the .target is newer than the device" : "";
  return log.empty() ? CUDA_SUCCESS : CUDA_ERROR_INVALID_PTX;
}

static CUresult compile(Kernel &kernel) {
  std::string path = library_dir + "/cache/" + kernel.key + ".so", log;
  if (access(path.c_str(), R_OK))
    if (CUresult failed = run_cudasim("compile", kernel.key, log)) return log_failure(failed, "%s", log.c_str());
  void *library = dlopen(path.c_str(), RTLD_NOW);
  if (library) kernel.code = reinterpret_cast<decltype(kernel.code)>(dlsym(library, "kernel"));
  return kernel.code ? CUDA_SUCCESS : log_failure(CUDA_ERROR_INVALID_PTX, "%s", dlerror());
}

static bool is_loaded(CUcontext context, CUmodule module) {
  return std::any_of(context->modules.begin(), context->modules.end(), [&](auto &m) { return &m == module; });
}

static bool is_loaded(CUcontext context, CUfunction function) {
  for (auto &module : context->modules)
    for (auto &f : module.functions)
      if (&f == function) return true;
  return false;
}

API cuModuleLoadDataEx(CUmodule *module, const void *image, unsigned count, CUjit_option *options, void **values) {
  ENTER(live_context);
  char *buffer = nullptr;
  size_t room = 0;
  for (unsigned i = 0; i < count; i++) {
    if (options[i] == CU_JIT_ERROR_LOG_BUFFER) buffer = static_cast<char *>(values[i]);
    else if (options[i] == CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES) room = u32(reinterpret_cast<size_t>(values[i]));
    else return log_failure(CUDA_ERROR_INVALID_VALUE, "JIT option %d is not simulated", options[i]);
  }
  Program *program;
  std::string log;
  if (CUresult failed = translate(static_cast<const char *>(image), program, log)) {
    if (!buffer) return log_failure(failed, "%s", log.c_str());
    snprintf(buffer, room, "%s", log.c_str());
    return failed;
  }
  *module = &call.context->modules.emplace_back();
  for (Kernel &kernel : program->kernels) (*module)->functions.push_back({&kernel, default_shared - kernel.static_shared});
  return CUDA_SUCCESS;
}

API cuModuleUnload(CUmodule module) {
  ENTER(live_context);
  if (!is_loaded(call.context, module)) return CUDA_ERROR_INVALID_HANDLE;
  call.context->modules.remove_if([&](auto &m) { return &m == module; });
  return CUDA_SUCCESS;
}

API cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
  ENTER(live_context);
  if (!is_loaded(call.context, module)) return CUDA_ERROR_INVALID_HANDLE;
  for (auto &f : module->functions)
    if (f.kernel->name == name) {
      *function = &f;
      return CUDA_SUCCESS;
    }
  return CUDA_ERROR_NOT_FOUND;
}

API cuFuncSetAttribute(CUfunction function, CUfunction_attribute attribute, int bytes) {
  ENTER(live_context);
  if (!is_loaded(call.context, function)) return CUDA_ERROR_INVALID_HANDLE;
  if (attribute != CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES)
    return log_failure(CUDA_ERROR_INVALID_VALUE, "function attribute %d is not simulated", attribute);
  if (bytes < 0 || function->kernel->static_shared + bytes > shared_opt_in())
    return log_failure(CUDA_ERROR_INVALID_VALUE, "%s: %u static and %d dynamic bytes of shared memory exceed the device's %u",
                    function->kernel->name.c_str(), function->kernel->static_shared, bytes, shared_opt_in());
  function->dynamic_shared_limit = bytes;
  return CUDA_SUCCESS;
}

// exceeded_limit names the limit that a block of this shape breaks, or returns null.
static const char *exceeded_limit(CUfunction function, u64 threads, u64 dynamic_shared) {
  const Kernel &kernel = *function->kernel;
  if (threads < 1 || threads > max_threads) return "a block must have 1 to 1024 threads";
  if (kernel.thread_limit && threads > kernel.thread_limit) return "the block has more threads than .maxntid";
  if (kernel.required_threads && threads != kernel.required_threads) return "the block does not match .reqntid";
  if (dynamic_shared > function->dynamic_shared_limit || kernel.static_shared + dynamic_shared > shared_opt_in())
    return "more dynamic shared memory than the function is allowed";
  return nullptr;
}

API cuOccupancyMaxActiveBlocksPerMultiprocessor(int *blocks, CUfunction function, int threads, size_t dynamic_shared) {
  ENTER(live_context);
  if (!is_loaded(call.context, function)) return CUDA_ERROR_INVALID_HANDLE;
  if (threads < 1) return CUDA_ERROR_INVALID_VALUE;
  // Far fewer than on a GPU, so that a run which fills this device stays short.
  constexpr u64 resident_blocks = 4;
  u64 shared_bytes = std::max<u64>(function->kernel->static_shared + dynamic_shared, 1);
  *blocks = exceeded_limit(function, threads, dynamic_shared)
                ? 0
                : std::min<u64>({resident_blocks, resident_threads / threads, shared_opt_in() / shared_bytes});
  return CUDA_SUCCESS;
}

API cuLaunchKernel(CUfunction function, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz,
                   unsigned dynamic_shared, CUstream stream, void **params, void **extra) {
  ENTER(live_context);
  if (!is_loaded(call.context, function) || stream) return CUDA_ERROR_INVALID_HANDLE;
  if (extra) return CUDA_ERROR_NOT_SUPPORTED;
  Kernel &kernel = *function->kernel;
  const char *limit = exceeded_limit(function, u64(bx) * by * bz, dynamic_shared);
  if (bx > max_threads || by > max_threads || bz > 64) limit = "a block must have 1 to 1024 threads, and at most 64 in z";
  if (!gx || !gy || !gz || gx > 0x7fffffff || gy > 0xffff || gz > 0xffff) limit = "the grid is empty or too large";
  Launch launch{&kernel, {gx, gy, gz}, {bx, by, bz}, dynamic_shared, {}};
  for (size_t i = 0; i < kernel.param_sizes.size() && !limit; i++) {
    launch.params.resize(kernel.param_offsets[i] + kernel.param_sizes[i]);
    if (!params || !params[i]) limit = "too few parameters";
    else memcpy(&launch.params[kernel.param_offsets[i]], params[i], kernel.param_sizes[i]);
  }
  if (limit) return log_failure(CUDA_ERROR_INVALID_VALUE, "launch of %s: %s", kernel.name.c_str(), limit);
  if (replaying()) return CUDA_SUCCESS;
  if (!kernel.code)
    if (CUresult failed = compile(kernel)) return failed;
  // As on a GPU, a kernel's failure shows in the next call, not in this one.
  call.context->failure = run(launch);
  return CUDA_SUCCESS;
}

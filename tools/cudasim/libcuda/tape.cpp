// CUDASIM_TAPE records what a run downloads, and gives it to a second run in place of running kernels.
// The second then takes only the host's time.
#include <cstring>
#include <deque>

#include "sim.h"

namespace sim {

bool replaying() { return setting("CUDASIM_TAPE") == "replay"; }

// tape_download takes a download that has been made. After its last entry, a replay starts again.
CUresult tape_download(void *to, size_t bytes) {
  static std::deque<std::string> tape;
  static size_t played;
  const std::string mode = setting("CUDASIM_TAPE");
  if (mode == "record") {
    if (played > 0) tape.clear();
    played = 0;
    tape.emplace_back(static_cast<char *>(to), bytes);
  } else if (mode == "replay") {
    if (tape.empty() || tape[played % tape.size()].size() != bytes)
      return log_failure(CUDA_ERROR_ILLEGAL_STATE, "a download of %zu bytes is not the next on the tape", bytes);
    memcpy(to, tape[played++ % tape.size()].data(), bytes);
  } else if (!mode.empty()) {
    bad_setting("CUDASIM_TAPE");
  }
  return CUDA_SUCCESS;
}

}  // namespace sim

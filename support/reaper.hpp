// Cleans up after a command that is killed outright.
#pragma once

#include <sys/types.h>

#include "support/files.hpp"

namespace heapwright {

// A process that waits for this one to end. It then kills the process groups that are still
// running, with all that their programs have forked, and removes a scratch folder. There is one at
// a time. Make it before starting any thread.
class Reaper {
 public:
  explicit Reaper(const fs::path& scratch);
  ~Reaper();
  Reaper(const Reaper&) = delete;
  Reaper& operator=(const Reaper&) = delete;

  // These do nothing while there is no reaper.
  static void watch(pid_t group);
  static void forget(pid_t group);

 private:
  pid_t id_ = -1;
};

// Those of this process, but for its three standard streams.
std::vector<int> open_descriptors();

}  // namespace heapwright

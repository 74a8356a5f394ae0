// What the kernel says of a running program and its descendants.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <vector>

namespace heapwright {

struct ThreadStatus {
  pid_t process = 0;
  pid_t id = 0;
  // It has ended, or sleeps with no timeout until another thread wakes it or a child ends.
  bool needs_another = false;
  std::uint64_t switches = 0;  // how often it has left a processor

  bool operator==(const ThreadStatus&) const = default;
};

struct ProcessTree {
  std::vector<ThreadStatus> threads;
  double cpu_seconds = 0;
  std::uint64_t resident_bytes = 0;
};

// `root` has to be a descendant of ours. What /proc does not tell is taken to be running.
ProcessTree look_at_process_tree(pid_t root);

// Whether two looks prove that no thread will run again, short of a signal. No thread ran between
// them, so there was a moment when each was waiting for another. The machine's load cannot change
// the answer, since a thread that only lacks a processor is not asleep.
bool is_deadlocked(const ProcessTree& earlier, const ProcessTree& later);

}  // namespace heapwright

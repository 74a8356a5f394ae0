// The `repeat` call: runs a sequence that frees everything again and again, to find lost memory.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/executor/executor.hpp"

namespace heapwright {

// A heap may grow for a while and then settle, and one that never coalesces may even grow for ever
// without losing a byte. So growth counts only if it never lets up, and the memory cannot be had
// back by asking for the smallest blocks.
class LeakProbe {
 public:
  explicit LeakProbe(Executor& executor) : executor_(executor) {}

  // Leaves no block live. Throws a Failure if memory is lost.
  void run(const Sequence& calls);

 private:
  // Returns a hash of the addresses that the round was given.
  std::uint64_t run_round(const Sequence& calls);
  bool keeps_growing() const;
  bool is_out_of_proportion(bool ran_out) const;
  bool memory_is_lost();
  [[noreturn]] void report(std::size_t rounds, bool ran_out) const;

  Executor& executor_;
  std::uint64_t peak_bytes_ = 0;           // with a generous overhead for each block
  std::vector<std::uint64_t> heap_sizes_;  // after rounds 1, 2, 4, 8, ...
};

}  // namespace heapwright

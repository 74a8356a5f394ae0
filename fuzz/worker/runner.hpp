// Runs each sequence as if in a fresh process: by undoing the last one where that can be done, and
// in a forked child where it cannot.
#pragma once

#include <functional>
#include <span>

#include "checker/executor.hpp"
#include "checker/guard.hpp"
#include "fuzz/worker/protocol.hpp"

namespace heapwright {

inline constexpr std::uint64_t kMemoryCap = 4 * kGiB;

class Runner {
 public:
  explicit Runner(const Target& target);

  Outcome run(const Sequence& calls, const RunOptions& options);

  // Runs `work` in a child and brings back its result and its coverage. If the child dies or stalls
  // instead, the result is a failure that says so.
  Event in_child(const std::function<Event()>& work, bool full_stacks = false);

  // Runs the calls here and now, and tells a waiting parent how far it has come.
  Outcome run_here(const Sequence& calls, const RunOptions& options);

  Executor& executor() { return executor_; }
  const Target& target() const { return executor_.target(); }

 private:
  struct Shared {
    volatile std::size_t call;
    volatile Level level;
  };

  bool wait_for_answer(int channel) const;

  Executor executor_;
  Shared* shared_;
  std::span<std::uint8_t> shared_counters_;
};

}  // namespace heapwright

// Runs each sequence as if in a fresh process: by undoing the last one where that can be done, and
// in a forked child where it cannot.
#pragma once

#include <functional>

#include "runtime/executor/executor.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

inline constexpr std::uint64_t kMemoryCap = 4 * kGiB;

class Runner {
 public:
  explicit Runner(const Target& target) : executor_(target) {}

  Outcome run(const Sequence& calls, const RunOptions& options);

  // Runs `work` in a child and brings back its answer and its coverage. If the child dies or stalls
  // instead, the answer is empty, but for a failure that says so where it is or has an Outcome.
  template <typename Work, typename Answer = std::invoke_result_t<Work>>
  Answer in_child(Work work, bool full_stacks = false) {
    ChildEnd end;
    try {
      end = run_child([&] { return seal(work()); }, full_stacks);
      if (end.answer) return unseal<Answer>(*end.answer);
    } catch (const DamagedMessage& error) {
      end.death = in_last_call({Kind::kCrash, "a call damaged the process", error.what()});
    }
    Answer empty{};
    if constexpr (std::is_same_v<Answer, Outcome>) empty.failure = std::move(end.death);
    if constexpr (requires { empty.outcome; }) empty.outcome.failure = std::move(end.death);
    return empty;
  }

  Outcome run_in_child(const Sequence& calls, const RunOptions& options) {
    return in_child([&] { return run_here(calls, options); });
  }
  // Runs the calls here and now, and tells a waiting parent how far it has come.
  Outcome run_here(const Sequence& calls, const RunOptions& options);

  Executor& executor() { return executor_; }
  const Target& target() const { return executor_.target(); }

 private:
  struct Shared {
    volatile std::size_t call;
    volatile Level level;
  };

  struct ChildEnd {
    std::optional<Envelope> answer;
    std::optional<Failure> death;
  };

  ChildEnd run_child(const std::function<Envelope()>& work, bool full_stacks);
  Failure in_last_call(Failure death) const;
  bool wait_for_answer(int channel) const;

  Executor executor_;
  SharedMemory<Shared> shared_;
  SharedMemory<std::uint8_t> shared_counters_{coverage::counters().size()};
};

}  // namespace heapwright

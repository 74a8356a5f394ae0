// When the target's own heap checker is run during one sequence, and what its answer means.
#pragma once

#include <optional>

#include "checker/contract/run_options.hpp"
#include "checker/model/heap_view.hpp"
#include "runtime/loading/target.hpp"

namespace heapwright {

// `calls` counts those that have been made. A heap is unused from its init to its first call.
class OwnChecker {
 public:
  OwnChecker() = default;
  explicit OwnChecker(Checking checking) : checking_(checking) {}

  bool is_on() const { return checking_ != Checking::kNever; }
  bool is_due(std::uint64_t calls, bool is_unused, std::size_t blocks) {
    if ((checking_ == Checking::kAtEnd && !is_unused) || calls < next_check_) return false;
    // The checker is linear, so these intervals keep its cost for each call constant.
    if (checking_ != Checking::kAlways && blocks > kSmallHeapBlocks)
      next_check_ = calls + blocks / 4;
    return true;
  }
  bool is_due_at_end(std::uint64_t calls, std::size_t blocks) const {
    return checking_ == Checking::kAtEnd || next_check_ > calls || blocks > kSmallHeapBlocks;
  }
  // For a search: one that has taken many steps runs the more rarely.
  void charge(std::uint64_t calls, std::uint64_t steps) {
    if (checking_ == Checking::kSmallHeaps)
      next_check_ = std::max(next_check_, calls + steps / kStepsPerCall);
  }

  // Both throw a Failure if the heap is at fault.
  void judge(const Target& target, int verdict, bool is_unused);
  void judge_interruption(std::uint64_t calls, const HeapView& heap);

 private:
  static constexpr std::size_t kSmallHeapBlocks = 128;
  static constexpr std::uint64_t kStepsPerCall = 4000;

  bool means_consistent(CheckerSense sense, int verdict, bool is_unused);

  Checking checking_ = Checking::kNever;
  std::uint64_t next_check_ = 0;
  std::optional<bool> zero_is_consistent_;
};

}  // namespace heapwright

// What the threads of the last sequence touched, in order.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "runtime/monitor/hooks.hpp"

namespace heapwright {

// A step is an access to memory, the taking of a lock, or a system call. A thread can be paused
// before any of them.
struct Step {
  std::uint64_t address = 0;
  std::uint64_t pc = 0;
  std::uint32_t size = 0;
  std::uint32_t line = 0;    // of the sequence, on which the thread was last given its turn
  std::uint32_t number = 0;  // that `pause` has for it on that line, or 0 if it ran out of turn
  std::uint8_t thread = 1;
  Touch touch = Touch::kLoad;
  bool holds_lock = false;

  bool writes() const { return touch != Touch::kLoad && touch != Touch::kAtomicLoad; }
  bool is_plain() const { return touch == Touch::kLoad || touch == Touch::kStore; }
  // Only then does the order of two steps matter.
  bool conflicts_with(const Step& other) const {
    return thread != other.thread && (writes() || other.writes()) &&
           address < other.address + other.size && other.address < address + size;
  }
};

// The log lies in shared memory, so it also holds the steps of a sequence that ran in a child.
class StepLog {
 public:
  static constexpr std::size_t kCapacity = std::size_t{1} << 16;

  void clear() { count_ = 0; }
  void add(const Step& step) {
    if (count_ < kCapacity) steps_[count_++] = step;
  }
  std::span<const Step> steps() const { return {steps_.data(), std::min(count_, kCapacity)}; }

 private:
  std::size_t count_;
  std::array<Step, kCapacity> steps_;
};

}  // namespace heapwright

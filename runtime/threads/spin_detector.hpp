#pragma once

#include <array>
#include <cstdint>

namespace heapwright {

// Notices a thread that makes the same few steps over and over. It may be wrong about a loop that
// would end by itself, which only gives another thread a turn that it could have had anyway.
class SpinDetector {
 public:
  void reset() { count_ = 0; }

  // A thread that recurses without end does not count as spinning on a lock, since its stack would
  // run out if the holder were slow.
  bool is_recursing() const { return frame_ + kDeepestCall < first_frame_; }

  bool is_spinning_after(std::uint64_t address, std::uint64_t pc, std::uint64_t frame) {
    frame_ = frame;
    if (count_ == 0) first_frame_ = frame;
    recent_[count_ % kWindow] = address * 31 + pc + frame;
    if (++count_ % kWindow != 0) return false;
    for (std::size_t period = 1; period <= kWindow / 3; ++period) {
      std::size_t index = period;
      while (index < kWindow && recent_[index] == recent_[index - period]) ++index;
      if (index == kWindow) return true;
    }
    return false;
  }

 private:
  static constexpr std::size_t kWindow = 32;
  static constexpr std::uint64_t kDeepestCall = std::uint64_t{32} << 10;

  std::array<std::uint64_t, kWindow> recent_{};
  std::size_t count_ = 0;
  std::uint64_t first_frame_ = 0;
  std::uint64_t frame_ = 0;
};

}  // namespace heapwright

#pragma once

#include <array>
#include <cstdint>

namespace heapwright {

// Numbers that the target has compared something with. A size that it treats specially, a class
// edge or the size of a free block is among them, and is hard to hit by chance.
class Hints {
 public:
  static constexpr std::size_t kSlots = 512;

  void note_constant(std::uint64_t value) {
    ++comparisons_;
    if (value - kSmallest < kLargest)
      constants_[value * 0x9e3779b97f4a7c15 >> 55] = static_cast<std::uint32_t>(value);
  }
  // The slot depends only on the offset of `pc` in its page, so not on where the target is loaded.
  void note_operand(std::uint64_t value, std::uint64_t pc) {
    ++comparisons_;
    if (value - kSmallest < kLargest) operands_[pc % kSlots] = static_cast<std::uint32_t>(value);
  }

  const auto& constants() const { return constants_; }
  // How many numbers have been offered, whether or not they were kept.
  std::uint64_t comparisons() const { return comparisons_; }

  // The first hint from a random place on, or 0 if there are none.
  std::uint64_t pick(bool constant, std::uint64_t start) const {
    const auto& table = constant ? constants_ : operands_;
    for (std::size_t probe = 0; probe < kSlots; ++probe) {
      // An odd stride visits every slot, and varying it keeps any hint from hiding behind another.
      if (const std::uint32_t value = table[(start + probe * (start >> 16 | 1)) % kSlots])
        return value;
    }
    return 0;
  }

 private:
  static constexpr std::uint64_t kSmallest = 8;
  static constexpr std::uint64_t kLargest = 1 << 26;

  std::array<std::uint32_t, kSlots> constants_{};
  std::array<std::uint32_t, kSlots> operands_{};
  std::uint64_t comparisons_ = 0;
};

inline constinit Hints hints;

}  // namespace heapwright

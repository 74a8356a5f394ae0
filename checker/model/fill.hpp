// The bytes that the harness keeps in live blocks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace heapwright {

// A pattern that depends on the block and on the offset, so that a byte copied from the wrong
// block, or to the wrong place, differs. A large block is filled only at both ends and in a few
// windows between, which keeps blocks of gigabytes cheap.
class Fill {
 public:
  static constexpr std::uint64_t kDenseLimit = 16384;
  // Even of one that is to be filled whole. Some traces ask for more than a machine has.
  static constexpr std::uint64_t kWholeLimit = 256 << 20;

  Fill() = default;
  // `serial` numbers the fills of one sequence.
  Fill(std::uint64_t serial, std::uint64_t length, bool whole = false);

  std::uint8_t byte_at(std::uint64_t offset) const;

  void write(std::byte* block) const;

  // Before a resize to `kept` bytes: also fills the last of them, where a short copy would show.
  void write_before(std::byte* block, std::uint64_t kept);

  // The offset of a filled byte below `limit` that no longer holds the pattern.
  std::optional<std::uint64_t> find_change(const std::byte* block, std::uint64_t limit) const;

  // Calls `visit(begin, end)` for the filled offsets. Each window begins on a word of the pattern.
  template <typename Visit>
  void for_each_window(Visit visit) const {
    if (is_dense_) return visit(0, length_);
    visit(0, kEndWindow);
    for (std::uint64_t window = 1; window <= kInnerWindows; ++window) {
      const std::uint64_t begin = length_ / (kInnerWindows + 1) * window & ~(kWord - 1);
      visit(begin, begin + kInnerWindow);
    }
    visit(window_before(extra_end_), extra_end_);
    visit(window_before(length_), length_);
  }

 private:
  static constexpr std::uint64_t kWord = sizeof(std::uint64_t);
  static constexpr std::uint64_t kEndWindow = 2048;
  static constexpr std::uint64_t kInnerWindow = 64;
  static constexpr std::uint64_t kInnerWindows = 3;

  static std::uint64_t window_before(std::uint64_t end) {
    return end < kEndWindow ? 0 : (end - kEndWindow) & ~(kWord - 1);
  }
  std::uint64_t word_at(std::uint64_t index) const;
  void write_window(std::byte* block, std::uint64_t begin, std::uint64_t end) const;
  std::optional<std::uint64_t> find_in_window(const std::byte* block, std::uint64_t begin,
                                              std::uint64_t end) const;

  std::uint64_t seed_ = 0;
  std::uint64_t length_ = 0;
  std::uint64_t extra_end_ = 0;
  bool is_dense_ = true;
};

// The offset of a byte that is not zero. Past 32 MiB it looks only at both ends.
std::optional<std::uint64_t> find_non_zero(const std::byte* block, std::uint64_t size);

}  // namespace heapwright

// Counts frees and their granules with one addition, and says when either count is at its limit.
//
//   | kFreesAreUp | frees | kGranulesAreUp | granules |
//
// The granules start so far below their flag that the limit carries into it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace heapwright::preload {

class Tally {
 public:
  // What follows a full tally then costs each free very little, and yet comes soon in a quiet
  // program.
  static constexpr std::uint32_t kMostFrees = 256;
  static constexpr std::uint32_t kMostGranules = std::uint32_t{1} << 21;

  constexpr Tally() = default;
  explicit Tally(std::size_t granule_limit, std::uint32_t frees = 0)
      : word_(frees * kFree + kGranulesAreUp -
              static_cast<std::uint32_t>(std::min<std::size_t>(granule_limit, kMostGranules))),
        first_word_(word_) {}

  // True if it is full now, and has to be replaced. `granules` is below kMostGranules.
  [[nodiscard, gnu::always_inline]] bool add(std::size_t granules) {
    word_ += static_cast<std::uint32_t>(granules) + kFree;
    return (word_ & (kFreesAreUp | kGranulesAreUp)) != 0;
  }

  std::size_t granules() const { return (word_ - first_word_) % kFree; }
  std::uint32_t frees() const { return word_ / kFree; }

 private:
  static constexpr std::uint32_t kGranulesAreUp = kMostGranules;
  static constexpr std::uint32_t kFree = 2 * kGranulesAreUp;
  static constexpr std::uint32_t kFreesAreUp = kMostFrees * kFree;

  std::uint32_t word_ = 0;
  std::uint32_t first_word_ = 0;
};

}  // namespace heapwright::preload

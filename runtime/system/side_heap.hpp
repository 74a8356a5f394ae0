// What a pool allocator takes from malloc or new for its own tables. It lies apart from the
// harness's memory, at the same addresses in every run, and is emptied between sequences.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "checker/model/range_set.hpp"
#include "runtime/system/reservation.hpp"
#include "support/units.hpp"

namespace heapwright {

class SideHeap {
 public:
  static constexpr Range kZone{0x1F00'0000'0000, 0x1F00'0000'0000 + 512 * kMiB};

  // Throws std::system_error if the address space is not to be had.
  SideHeap() : reservation_(kZone.begin, kZone.end, 0) {}

  // 0 if there is no room. Unless it is to be zero, its start is dirty.
  std::uint64_t allocate(std::uint64_t bytes, std::uint64_t alignment, bool is_zero);
  void release(Range block);
  void reset();

  // The live block that has this byte, or an empty range.
  Range block_with(std::uint64_t address) const;
  // The end of each live block, by its start.
  const std::map<std::uint64_t, std::uint64_t>& blocks() const { return blocks_; }

 private:
  Reservation reservation_;
  std::uint64_t top_ = kZone.begin;
  std::map<std::uint64_t, std::uint64_t> blocks_;
  std::array<std::vector<std::uint64_t>, 64> freed_;  // by the order of their room
};

}  // namespace heapwright

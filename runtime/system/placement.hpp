// Chooses the addresses of a library's mappings. They depend on its requests alone, so a sequence
// meets the same ones in every process.
#pragma once

#include <map>
#include <set>

#include "runtime/system/arena.hpp"

namespace heapwright {

class Placement {
 public:
  // Clear of what the kernel, the loader and the allocators' own hints choose.
  static constexpr Range kZone{0x3100'0000'0000, 0x5400'0000'0000};

  Placement() { clear(); }

  void clear();
  // The start of room for `length` bytes, or 0. A `spaced` mapping has a hole on either side, and
  // an address that is a multiple of a page and of nothing larger.
  std::uint64_t find(std::uint64_t length, bool spaced) const;
  // Both ignore what lies outside the zone.
  void take(Range range);
  void give_back(Range range);

 private:
  using Holes = std::map<std::uint64_t, std::uint64_t>;

  void add(Range hole);
  Holes::iterator remove(Holes::iterator hole);

  Holes ends_;  // by their starts
  std::set<std::pair<std::uint64_t, std::uint64_t>> by_size_;
};

}  // namespace heapwright

// Chooses the addresses of a target's mappings. They depend on its requests alone, so a sequence
// meets the same ones in every process.
#pragma once

#include <map>
#include <set>

#include "checker/model/range_set.hpp"

namespace heapwright {

class Placement {
 public:
  explicit Placement(Range zone) : zone_(zone) { clear(); }

  const Range& zone() const { return zone_; }

  void clear();
  // The start of room for `length` bytes, or 0. It is a multiple of `alignment`. With a `gap`, it
  // is no multiple of anything larger, and has at least that many unused bytes on either side.
  std::uint64_t find(std::uint64_t length, std::uint64_t alignment, std::uint64_t gap) const;
  // Both ignore what lies outside the zone.
  void take(Range range);
  void give_back(Range range);

 private:
  using Holes = std::map<std::uint64_t, std::uint64_t>;

  void add(Range hole);
  Holes::iterator remove(Holes::iterator hole);

  Range within_zone(Range range) const;

  Range zone_;
  Holes ends_;  // by their starts
  std::set<std::pair<std::uint64_t, std::uint64_t>> by_size_;
};

}  // namespace heapwright

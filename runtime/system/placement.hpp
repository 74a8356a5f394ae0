// Chooses the addresses of a target's mappings. They depend on its requests alone, so a sequence
// meets the same ones in every process.
#pragma once

#include <map>
#include <set>

#include "checker/model/range_set.hpp"

namespace heapwright {

class Placement {
 public:
  explicit Placement(Range zone) : zone_(zone) { add(zone); }

  const Range& zone() const { return zone_; }

  // The start of room for `length` bytes, or 0. It is a multiple of `alignment`. With a `gap`, it
  // is no multiple of anything larger, and has at least that many unused bytes on either side.
  std::uint64_t find(std::uint64_t length, std::uint64_t alignment, std::uint64_t gap) const;
  // Both ignore what lies outside the zone.
  void take(Range range);
  void give_back(Range range) { add(remove_holes_at(range)); }

 private:
  void add(Range hole);
  Range remove_holes_at(Range range);

  Range zone_;
  std::map<std::uint64_t, std::uint64_t> ends_;  // of the holes, by their starts
  std::set<std::pair<std::uint64_t, std::uint64_t>> by_size_;
};

}  // namespace heapwright

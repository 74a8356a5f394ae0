#include "runtime/system/placement.hpp"

#include <algorithm>

#include "allocator/align.hpp"

namespace heapwright {

Range Placement::within_zone(Range range) const {
  return {std::clamp(range.begin, zone_.begin, zone_.end),
          std::clamp(range.end, zone_.begin, zone_.end)};
}

void Placement::clear() {
  ends_.clear();
  by_size_.clear();
  add(zone_);
}

// Holes are used again, as the kernel does, or an allocator's map of pages would grow for ever.
std::uint64_t Placement::find(std::uint64_t length, std::uint64_t alignment,
                              std::uint64_t gap) const {
  if (length > zone_.size() || alignment > zone_.size()) return 0;
  const auto hole =
      by_size_.lower_bound({length + 2 * gap + (gap != 0 ? 2 : 1) * alignment - 1, 0});
  if (hole == by_size_.end()) return 0;
  return align_up(hole->second + gap, alignment) | (gap != 0 ? alignment : 0);
}

void Placement::add(Range hole) {
  if (hole.begin >= hole.end) return;
  ends_.emplace(hole.begin, hole.end);
  by_size_.emplace(hole.size(), hole.begin);
}

Placement::Holes::iterator Placement::remove(Holes::iterator hole) {
  by_size_.erase({hole->second - hole->first, hole->first});
  return ends_.erase(hole);
}

void Placement::take(Range range) {
  range = within_zone(range);
  if (range.size() == 0) return;
  auto hole = ends_.upper_bound(range.begin);
  if (hole != ends_.begin() && std::prev(hole)->second > range.begin) --hole;
  while (hole != ends_.end() && hole->first < range.end) {
    const Range whole{hole->first, hole->second};
    hole = remove(hole);
    add({whole.begin, range.begin});
    add({range.end, whole.end});
  }
}

void Placement::give_back(Range range) {
  range = within_zone(range);
  if (range.size() == 0) return;
  auto hole = ends_.upper_bound(range.begin);
  if (hole != ends_.begin() && std::prev(hole)->second >= range.begin) --hole;
  while (hole != ends_.end() && hole->first <= range.end) {
    range = {std::min(range.begin, hole->first), std::max(range.end, hole->second)};
    hole = remove(hole);
  }
  add(range);
}

}  // namespace heapwright

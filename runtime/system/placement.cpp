#include "runtime/system/placement.hpp"

#include <algorithm>

#include "allocator/align.hpp"

namespace heapwright {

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
  hole = {std::max(hole.begin, zone_.begin), std::min(hole.end, zone_.end)};
  if (hole.begin >= hole.end) return;
  ends_.emplace(hole.begin, hole.end);
  by_size_.emplace(hole.size(), hole.begin);
}

// Removes the holes that the range overlaps or touches, and returns all that it and they span.
Range Placement::remove_holes_at(Range range) {
  auto hole = ends_.upper_bound(range.begin);
  if (hole != ends_.begin() && std::prev(hole)->second >= range.begin) --hole;
  for (const std::uint64_t end = range.end; hole != ends_.end() && hole->first <= end;
       hole = ends_.erase(hole)) {
    by_size_.erase({hole->second - hole->first, hole->first});
    range = {std::min(range.begin, hole->first), std::max(range.end, hole->second)};
  }
  return range;
}

void Placement::take(Range range) {
  const Range whole = remove_holes_at(range);
  add({whole.begin, range.begin});
  add({range.end, whole.end});
}

}  // namespace heapwright

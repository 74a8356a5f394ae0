#include "runtime/system/placement.hpp"

#include "runtime/system/pages.hpp"

namespace heapwright {
namespace {

Range within_zone(Range range) {
  constexpr Range kZone = Placement::kZone;
  return {std::clamp(range.begin, kZone.begin, kZone.end),
          std::clamp(range.end, kZone.begin, kZone.end)};
}

}  // namespace

void Placement::clear() {
  ends_.clear();
  by_size_.clear();
  add(kZone);
}

// Holes are used again, as the kernel does, or an allocator's map of pages would grow for ever.
std::uint64_t Placement::find(std::uint64_t length, bool spaced) const {
  const auto hole = by_size_.lower_bound({length + (spaced ? 3 * page_size() : 0), 0});
  if (length > kZone.size() || hole == by_size_.end()) return 0;
  return spaced ? (hole->second + page_size()) | page_size() : hole->second;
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

#include "checker/model/range_set.hpp"

#include <algorithm>

namespace heapwright {

std::span<const Range> RangeSet::from(std::uint64_t address) const {
  return {std::partition_point(ranges_.begin(), ranges_.end(),
                               [&](const Range& range) { return range.end <= address; }),
          ranges_.end()};
}

void RangeSet::add(Range range) {
  if (range.size() == 0) return;
  remove(range);
  bytes_ += range.size();
  auto next = ranges_.end() - std::ssize(from(range.begin));
  if (next != ranges_.end() && next->begin == range.end) {
    range.end = next->end;
    next = ranges_.erase(next);
  }
  if (next != ranges_.begin() && next[-1].end == range.begin) {
    next[-1].end = range.end;
  } else {
    ranges_.insert(next, range);
  }
}

void RangeSet::remove(Range range) {
  const auto first = ranges_.end() - std::ssize(from(range.begin));
  const auto last =
      std::find_if(first, ranges_.end(), [&](const Range& one) { return one.begin >= range.end; });
  if (first == last || range.size() == 0) return;
  const Range before{std::min(first->begin, range.begin), range.begin};
  const Range after{range.end, std::max(last[-1].end, range.end)};
  for (auto one = first; one != last; ++one) bytes_ -= one->size();
  bytes_ += before.size() + after.size();
  auto place = ranges_.erase(first, last);
  for (const Range& rest : {after, before}) {
    if (rest.size() != 0) place = ranges_.insert(place, rest);
  }
}

void RangeSet::clear() {
  ranges_.clear();
  bytes_ = 0;
}

bool RangeSet::holds(std::uint64_t address, std::uint64_t length) const {
  const std::span<const Range> later = from(address);
  return !later.empty() && later.front().holds(address, length);
}

std::vector<Range> RangeSet::within(Range range) const {
  std::vector<Range> parts;
  for (const Range& one : from(range.begin)) {
    if (one.begin >= range.end) break;
    parts.push_back({std::max(one.begin, range.begin), std::min(one.end, range.end)});
  }
  return parts;
}

Range RangeSet::nearest(std::uint64_t address) const {
  const auto next = ranges_.end() - std::ssize(from(address));
  if (next == ranges_.begin()) return ranges_.empty() ? Range{} : *next;
  const bool is_next = next != ranges_.end() &&
                       (next->begin <= address || next->begin - address < address - next[-1].end);
  return is_next ? *next : next[-1];
}

}  // namespace heapwright

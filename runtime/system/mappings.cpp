#include "runtime/system/mappings.hpp"

#include <sys/mman.h>

#include <vector>

#include "allocator/align.hpp"

namespace heapwright {
namespace {

// Larger mappings are sparse tables, which take too long to look through.
constexpr std::uint64_t kLargestCounted = 4 * kGiB;

}  // namespace

Mappings::Map::const_iterator Mappings::first_ending_after(std::uint64_t address) const {
  const auto after = map_.upper_bound(address);
  return after != map_.begin() && std::prev(after)->second.end > address ? std::prev(after) : after;
}

Mappings::Map::iterator Mappings::split_at(std::uint64_t address) {
  const auto after = map_.lower_bound(address);
  if (after == map_.begin() || std::prev(after)->second.end <= address) return after;
  Mapping& lower = std::prev(after)->second;
  const auto upper = map_.emplace_hint(after, address, lower);
  lower.end = address;
  return upper;
}

void Mappings::count(const Map::value_type& part, int times) {
  const std::uint64_t bytes = (part.second.end - part.first) * static_cast<std::uint64_t>(times);
  held_.mapped += bytes;
  if (part.second.is_writable()) held_.writable += bytes;
}

void Mappings::add(std::uint64_t begin, const Mapping& mapping) {
  remove({begin, mapping.end}, {});
  count(*map_.emplace(begin, mapping).first, 1);
}

void Mappings::remove(Range range, const CallSite& site) {
  if (range.size() == 0) return;
  const auto note_cut = [&](std::uint64_t address, bool is_below) {
    const auto found = first_ending_after(address);
    if (found == map_.end() || found->first >= address) return;
    const auto upper = split_at(address);
    Mapping& rest = is_below ? std::prev(upper)->second : upper->second;
    // Cutting a new mapping down is how allocators align one.
    if (site.call > rest.made.call) rest.cut = site;
  };
  note_cut(range.begin, true);
  note_cut(range.end, false);
  for (auto part = map_.lower_bound(range.begin); part != map_.end() && part->first < range.end;
       part = map_.erase(part))
    count(*part, -1);
}

const Mapping* Mappings::at(std::uint64_t address) const {
  const auto found = first_ending_after(address);
  return found != map_.end() && found->first <= address ? &found->second : nullptr;
}

Range Mappings::nearest(std::uint64_t address) const {
  if (map_.empty()) return {};
  auto next = first_ending_after(address);
  const bool is_next =
      next == map_.begin() ||
      (next != map_.end() && next->first <= address + (address - std::prev(next)->second.end));
  if (!is_next) --next;
  return {next->first, next->second.end};
}

std::uint64_t Mappings::first_without(int protection, Range range) const {
  for (auto part = first_ending_after(range.begin); range.begin < range.end; ++part) {
    if (part == map_.end() || part->first > range.begin ||
        (part->second.protection & protection) != protection)
      return range.begin;
    range.begin = part->second.end;
  }
  return range.end;
}

Holdings Mappings::held_in(Range range) const {
  Holdings held;
  for_each_in(range, [&](Range part, const Mapping& mapping) {
    held.mapped += part.size();
    if (mapping.is_writable()) held.writable += part.size();
  });
  return held;
}

std::uint64_t Mappings::resident_bytes() const {
  std::uint64_t pages = 0;
  std::vector<unsigned char> states;
  for (auto part = map_.begin(); part != map_.end();) {
    Range run{part->first, part->first};
    for (; part != map_.end() && part->first == run.end && part->second.is_writable() &&
           !part->second.is_cached && part->second.end - run.begin <= kLargestCounted;
         ++part) {
      run.end = part->second.end;
    }
    if (run.size() == 0) ++part;
    states.resize(run.size() / page_size());
    if (states.empty() || mincore(pointer_to(run.begin), run.size(), states.data()) != 0) continue;
    for (const unsigned char state : states) pages += state & 1U;
  }
  return pages * page_size();
}

}  // namespace heapwright

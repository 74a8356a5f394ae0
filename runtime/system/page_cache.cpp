#include "runtime/system/page_cache.hpp"

#include <cstring>
#include <utility>

#include "allocator/align.hpp"
#include "runtime/system/reservation.hpp"

namespace heapwright {
namespace {

// Small mappings share a real one, which saves system calls.
constexpr std::uint64_t kGranule = 2 * kMiB;
// Past this, the cache starts again with nothing.
constexpr std::uint64_t kMostResidentBytes = 128 * kMiB;

Range rounded_out(Range bytes, std::uint64_t unit) {
  return {align_down(bytes.begin, unit), align_up(bytes.end, unit)};
}

}  // namespace

void PageCache::reset(bool sees_writes) {
  // A failure is confirmed without it, so then nothing may be left of writes that went unseen.
  if (sees_writes != sees_writes_ || resident_pages_ * kPageSize > kMostResidentBytes) {
    give_up({0, UINT64_MAX});
    resident_.clear();
    resident_pages_ = 0;
  }
  sees_writes_ = sees_writes;
  if (sees_writes) clear({0, UINT64_MAX});
}

bool PageCache::acquire(Range bytes) {
  return owned_.holds(bytes.begin, bytes.size()) || own(rounded_out(bytes, kGranule)) ||
         own(rounded_out(bytes, page_size()));
}

bool PageCache::own(Range pages) {
  std::vector<Range> parts = owned_.within(pages);
  parts.push_back({pages.end, pages.end});
  for (const Range& part : parts) {
    const Range gap{std::exchange(pages.begin, part.end), part.begin};
    if (gap.size() == 0) continue;
    if (!map_at(gap, PROT_READ | PROT_WRITE)) return false;
    madvise(pointer_to(gap.begin), gap.size(), MADV_NOHUGEPAGE);
    owned_.add(gap);
  }
  return true;
}

void PageCache::give_up(Range pages) {
  for (const Range& part : owned_.within(pages)) munmap(pointer_to(part.begin), part.size());
  owned_.remove(pages);
  forget_written(pages);
}

// The bits of a group for the pages from `first` up to `end`.
std::uint64_t PageCache::pages_of(std::uint64_t group, std::uint64_t first, std::uint64_t end) {
  return (group == first / kGroup ? 0 - bit_of(first) : UINT64_MAX) &
         (group == end / kGroup ? bit_of(end) - 1 : UINT64_MAX);
}

void PageCache::note_written(Range bytes) {
  const std::uint64_t first = bytes.begin / kPageSize;
  const std::uint64_t end = align_up(bytes.end, kPageSize) / kPageSize;
  for (std::uint64_t group = first / kGroup; group * kGroup < end; ++group)
    written_[group] |= pages_of(group, first, end);
}

void PageCache::clear(Range bytes) {
  if (!sees_writes_) return make_zero(bytes.begin, bytes.end);
  // A fill that was too long to be carried out has been noted all the same.
  if (bytes.size() > kMostResidentBytes && written_bytes() > kMostResidentBytes &&
      owned_.holds(bytes.begin, bytes.size())) {
    discard(bytes.begin, bytes.end);
    return forget_written(bytes);
  }
  for_each_written(bytes, [this](Range part) {
    if (has(part.begin)) std::memset(pointer_to(part.begin), 0, part.size());
  });
  forget_written(bytes);
}

// A page that lies only partly in `bytes` stays written.
void PageCache::forget_written(Range bytes) {
  const std::uint64_t first = align_up(bytes.begin, kPageSize) / kPageSize;
  const std::uint64_t end = bytes.end / kPageSize;
  for (auto group = written_.lower_bound(first / kGroup);
       group != written_.end() && group->first * kGroup < end;) {
    const std::uint64_t pages = group->second & pages_of(group->first, first, end);
    std::uint64_t& resident = resident_[group->first];
    resident_pages_ += static_cast<unsigned>(std::popcount(pages & ~resident));
    resident |= pages;
    group = (group->second &= ~pages) == 0 ? written_.erase(group) : std::next(group);
  }
}

std::uint64_t PageCache::written_bytes() const {
  std::uint64_t pages = 0;
  for (const auto& [group, bits] : written_) pages += static_cast<unsigned>(std::popcount(bits));
  return pages * kPageSize;
}

}  // namespace heapwright

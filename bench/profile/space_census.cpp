#include "bench/profile/space_census.hpp"

#include <algorithm>

#include "allocator/align.hpp"

namespace heapwright {
namespace {

// Where the tags are unknown, a block may spend this much on them without being called wasteful.
constexpr std::uint64_t kUsualTags = 16;

std::uint64_t excess(std::uint64_t value, std::uint64_t over) {
  return value - std::min(value, over);
}

void count_hole(std::uint64_t size, PeakBytes& bytes) {
  std::size_t size_class = kHoleClasses - 1;
  while (size < least_hole_of(size_class)) --size_class;
  ++bytes.holes_by_size[size_class].count;
  bytes.holes_by_size[size_class].bytes += size;
  bytes.holes += size;
}

}  // namespace

// With no tags it is taken to begin at the payload, which shifts the gaps but keeps their sizes.
Range SpaceCensus::footprint_of(const LiveBlock& block) const {
  if (const auto tagged = reader_.tagged_place_of(block)) return tagged->whole();
  const std::uint64_t end = block.address + std::max(sizes_.of(block.size), block.extent);
  const ShadowModel::Blocks& live = executor_.model().blocks();
  const auto next = live.upper_bound(block.address);
  return {block.address, next != live.end() ? std::min(end, next->first) : end};
}

std::uint64_t SpaceCensus::gap_at(std::uint64_t address) const {
  const Range gap = gaps_.nearest(address);
  return gap.holds(address, 1) ? gap.size() : 0;
}

bool SpaceCensus::can_stay(Range block, std::uint64_t request) const {
  const std::uint64_t end = block.end + gap_at(block.end);
  const bool ends_heap = block.begin < end_ && end >= end_;
  return sizes_.of(request) <= end - block.begin ||
         (ends_heap && !executor_.target().contract.is_in_pieces());
}

// As utilisation measures it.
std::uint64_t SpaceCensus::current_size() const {
  return executor_.target().contract.has_pool()
             ? excess(executor_.highest_end(), executor_.memory().heap().begin)
             : executor_.client().heap_size();
}

void SpaceCensus::take_in_growth(std::size_t call, GrowthReason reason) {
  const Range heap = executor_.memory().heap();
  const std::uint64_t grown = excess(current_size(), size_);
  size_ += grown;
  const std::uint64_t old_end = std::max(end_, heap.begin);
  end_ = executor_.target().contract.is_in_pieces() ? heap.end
                                                    : std::min(heap.end, heap.begin + size_);
  const Range fresh{old_end, std::max(old_end, end_)};
  if (fresh.size() > 0) {
    gaps_.add(fresh);
    never_used_.add(fresh);
  }
  if (grown > 0) growths_.emplace_back(Growth{call, reason, grown}, fresh);
}

void SpaceCensus::note_line(std::size_t call, Range old_block, const LiveBlock* block) {
  const bool is_for_block = block != nullptr && current_size() > size_;
  take_in_growth(call, is_for_block ? reason_for(old_block, *block) : GrowthReason::kStep);
  if (old_block.size() > 0) gaps_.add(old_block);
  if (block == nullptr) return;
  const Range taken = footprint_of(*block);
  gaps_.remove(taken);
  never_used_.remove(taken);
  floor_ = std::min({floor_, taken.begin, reader_.first_block().value_or(UINT64_MAX)});
}

// What later blocks have used of a large step was needed as much as its first bytes were.
std::vector<Growth> SpaceCensus::growths() const {
  std::vector<Growth> growths;
  for (const auto& [growth, fresh] : growths_) {
    std::uint64_t unused = 0;
    if (growth.reason <= GrowthReason::kScattered && fresh.end > floor_) {
      for (const Range& range : never_used_.within({std::max(fresh.begin, floor_), fresh.end}))
        unused += range.size() >= sizes_.least() ? range.size() : 0;
    }
    unused = std::min(unused, growth.bytes);
    if (unused < growth.bytes)
      growths.push_back({growth.call, growth.reason, growth.bytes - unused});
    if (unused > 0) growths.push_back({growth.call, GrowthReason::kStep, unused});
  }
  return growths;
}

std::vector<Range> SpaceCensus::usable_gaps() const {
  std::vector<Range> gaps;
  for (Range gap : gaps_.from(floor_)) {
    gap.begin = std::max(gap.begin, floor_);
    if (executor_.memory().holds(gap.begin, gap.size())) gaps.push_back(gap);
  }
  return gaps;
}

// The gaps are still those from before the call. It has left their tags as they were, since it took
// new memory.
GrowthReason SpaceCensus::reason_for(Range old_block, const LiveBlock& block) const {
  const std::uint64_t needed = sizes_.of(block.size);
  if (old_block.size() > 0) {
    if (old_block.holds(block.address, 1)) return GrowthReason::kFull;
    const std::uint64_t around =
        gap_at(old_block.begin - 1) + old_block.size() + gap_at(old_block.end);
    if (can_stay(old_block, block.size) || needed <= around) return GrowthReason::kMovedBlock;
  }
  std::optional<GrowthReason> reason;
  std::uint64_t free_bytes = 0;
  for (const Range& gap : usable_gaps()) {
    free_bytes += gap.size();
    // An aligned block may not fit where its size would.
    if (gap.size() < needed || info(block.origin.op).extra == Extra::kAlignment) continue;
    if (gap.holds(block.address, block.size)) return GrowthReason::kStep;
    reason = std::min(reason.value_or(GrowthReason::kUnusedGap), missed_room_in(gap, needed));
    if (reason == GrowthReason::kPassedOver) break;
  }
  return reason.value_or(free_bytes >= needed ? GrowthReason::kScattered : GrowthReason::kFull);
}

GrowthReason SpaceCensus::missed_room_in(Range gap, std::uint64_t needed) const {
  const std::optional<std::vector<Range>> blocks = reader_.free_blocks_in(gap);
  if (!blocks) return GrowthReason::kUnusedGap;
  GrowthReason reason = GrowthReason::kUnusedGap;
  Range run;
  for (const Range& block : *blocks) {
    if (block.size() >= needed) return GrowthReason::kPassedOver;
    run = {block.begin == run.end ? run.begin : block.begin, block.end};
    if (run.size() >= needed) reason = GrowthReason::kUnmerged;
  }
  return reason;
}

void SpaceCensus::count_block(const LiveBlock& block, PeakBytes& bytes) const {
  const std::uint64_t alignment = executor_.target().contract.alignment;
  const std::optional<BlockPlace> tagged = reader_.tagged_place_of(block);
  const std::uint64_t size = footprint_of(block).size();
  const std::uint64_t tags = tagged ? tagged->header + tagged->footer : 0;
  const std::uint64_t usual =
      tagged ? std::clamp(sizes_.of(block.size), std::min(size, block.size + tags), size) : size;
  bytes.payload += block.size;
  bytes.tags += tags;
  bytes.padding += excess(usual, block.size + tags);
  bytes.remainders += size - usual;
  const std::uint64_t tight = align_up(block.size + (tagged ? tags : kUsualTags), alignment);
  bytes.rounding += excess(usual, tight);
  if (tagged) {
    bytes.footers +=
        excess(tight, std::max(sizes_.least(), align_up(block.size + tagged->header, alignment)));
  }
}

PeakBytes SpaceCensus::count_bytes() const {
  PeakBytes bytes;
  for (const auto& [address, block] : executor_.model().blocks()) count_block(block, bytes);
  for (const Range& gap : usable_gaps()) {
    std::vector<Range> holes = reader_.free_blocks_in(gap).value_or(std::vector{gap});
    if (gap.end >= end_) {
      for (const Range& hole : std::exchange(holes, {})) bytes.top += hole.size();
    }
    for (const Range& hole : holes) count_hole(hole.size(), bytes);
  }
  // A pool's size ends with the last payload, so that block's padding lies outside it.
  bytes.padding -= std::min(bytes.padding, excess(bytes.total(), size_));
  bytes.other = excess(size_, bytes.total());
  return bytes;
}

}  // namespace heapwright

#include "findings/timeline/heap_reader.hpp"

#include <algorithm>
#include <cstring>

#include "diagnosis/explain/probes.hpp"
#include "runtime/loading/image.hpp"

namespace heapwright {

HeapReader::HeapReader(Runner& runner, const Sequence& calls)
    : executor_(runner.executor()), layout_(probe_layout(runner, calls)) {
  if (!layout_) return;
  lead_ = static_cast<std::uint64_t>(
      -std::min({std::int64_t{0}, layout_->used.offset, layout_->next_block.offset,
                 layout_->previous_block.offset}));
}

std::uint64_t HeapReader::word_at(std::uint64_t address, std::uint64_t bytes) const {
  std::uint64_t value = 0;
  if (executor_.memory().holds(address, bytes))
    std::memcpy(&value, reinterpret_cast<const void*>(address), bytes);
  return value;
}

std::uint64_t HeapReader::size_at(std::uint64_t header) const {
  return layout_->tag.size_in(word_at(header, layout_->tag.bytes));
}

std::optional<BlockPlace> HeapReader::tagged_place_of(const LiveBlock& block) const {
  if (!layout_) return std::nullopt;
  const std::uint64_t size = size_at(block.address - layout_->tag.payload);
  const Footers& footers = layout_->footers;
  const std::uint64_t header = lead_ + layout_->tag.payload;
  const bool has_footer = footers.on_used && size >= footers.smallest && footers.distance > lead_;
  const std::uint64_t footer = has_footer ? footers.distance - lead_ : 0;
  if (size < header + footer + block.extent) return std::nullopt;
  const BlockPlace place{block.address, size - header - footer, header, footer};
  // The word before a slot may hold anything, so there it has to give the usable size exactly.
  const bool may_be_slot = layout_->largest_slot != 0 && block.size <= layout_->largest_slot;
  const bool knows_extent = executor_.target().entry.usable_size != nullptr;
  if (may_be_slot && !(knows_extent && place.extent == block.extent)) return std::nullopt;
  return executor_.memory().holds(place.whole().begin, size) ? std::optional(place) : std::nullopt;
}

std::optional<std::uint64_t> HeapReader::first_block() const {
  if (!layout_) return std::nullopt;
  return executor_.memory().heap().begin + layout_->ends.first_header - lead_;
}

std::optional<std::vector<Range>> HeapReader::free_blocks_in(Range gap) const {
  if (!layout_) return std::nullopt;
  const Flag& used = layout_->used;
  std::vector<Range> blocks;
  Range rest = gap;
  while (rest.size() >= lead_ + layout_->tag.bytes) {
    const std::uint64_t header = rest.begin + lead_;
    const std::uint64_t size = size_at(header);
    if (size < layout_->tag.bytes || size > rest.size()) break;
    if (!used || !used.says_used(word_at(header + static_cast<std::uint64_t>(used.offset), 1)))
      blocks.push_back({rest.begin, rest.begin + size});
    rest.begin += size;
  }
  const std::int64_t tail = std::max<std::int64_t>(layout_->ends.most_tail, 0);
  if (rest.size() <= lead_ + static_cast<std::uint64_t>(tail)) return blocks;
  if (!layout_->ends.is_open || gap.end < executor_.memory().heap().end) return std::nullopt;
  blocks.push_back(rest);
  return blocks;
}

Stack relative_to_target(Stack stack, const Target& target) {
  if (target.image == nullptr || target.image->is_program()) return stack;
  std::erase_if(stack, [&](std::uint64_t pc) { return !target.image->holds(pc); });
  for (std::uint64_t& pc : stack) pc -= target.image->base();
  return stack;
}

}  // namespace heapwright

#include "diagnosis/explain/tag_layout.hpp"

#include <fmt/core.h>

#include <bit>
#include <cstring>

namespace heapwright {
namespace {

constexpr std::array<std::uint64_t, 7> kProbeSizes{200, 328, 264, 392, 232, 296, 360};
constexpr std::uint64_t kMostOverhead = 128;
// Many designs leave the footer out of their smallest blocks.
constexpr std::uint64_t kSmallestWithFooter = 32;

class Tags {
 public:
  Tags(const TagLayout& layout, const Executor& executor)
      : layout_(layout), memory_(executor.memory()), model_(executor.model()) {}

  std::uint64_t word_at(std::uint64_t address) const {
    std::uint64_t value = 0;
    if (memory_.holds(address, layout_.word))
      std::memcpy(&value, reinterpret_cast<const void*>(address), layout_.word);
    return value;
  }
  std::uint64_t size_at(std::uint64_t tag) const { return word_at(tag) & ~layout_.flags; }
  std::uint64_t stride_at(std::uint64_t header) const { return size_at(header) + layout_.bias; }
  std::uint64_t header_of(const LiveBlock& block) const { return block.address - layout_.offset; }
  std::uint64_t footer_of(std::uint64_t header) const {
    return header + stride_at(header) - layout_.word;
  }
  bool has_footer(std::uint64_t header) const {
    return size_at(footer_of(header)) == size_at(header);
  }
  bool says_used(std::uint64_t tag, std::uint64_t bit) const {
    return ((word_at(tag) ^ layout_.bits_in_use) & bit) == 0;
  }

  std::optional<BadTag> walk() const {
    auto live = model_.blocks().begin();
    std::uint64_t previous = 0;
    std::uint64_t header = memory_.heap().begin + layout_.first_header;
    for (; memory_.heap().holds(header, layout_.word);
         previous = header, header += stride_at(header)) {
      const LiveBlock* owner = live != model_.blocks().end() && header_of(live->second) == header
                                   ? &(live++)->second
                                   : nullptr;
      const bool is_last = size_at(header) == 0 && owner == nullptr;
      if (is_last && memory_.heap().end - header > kMostOverhead) {
        return bad(header, previous, "gives size 0 before the end of the heap");
      }
      if (auto wrong = is_last ? std::nullopt : check_block(header, previous, owner)) return wrong;
      if (auto wrong = check_previous_bit(header, previous)) return wrong;
      if (is_last) break;
      if (live != model_.blocks().end() && header_of(live->second) < header + stride_at(header)) {
        return bad(
            header, previous,
            fmt::format("gives size {}, which takes in p{}", size_at(header), live->second.slot));
      }
    }
    return std::nullopt;
  }

 private:
  BadTag bad(std::uint64_t header, std::uint64_t other, std::string_view what) const {
    return {fmt::format("the header at {} {}", memory_.place_of(header), what), {header, other}};
  }

  std::optional<BadTag> check_block(std::uint64_t header, std::uint64_t previous,
                                    const LiveBlock* owner) const {
    const std::uint64_t stride = stride_at(header);
    if (stride < layout_.word || stride % layout_.word != 0 ||
        !memory_.heap().holds(header, stride)) {
      return bad(header, previous,
                 fmt::format("holds {:#x}, which is no size that fits", word_at(header)));
    }
    const bool used = says_used(header, layout_.used_bit);
    if (owner != nullptr && !used)
      return bad(header, 0, fmt::format("marks p{} as free", owner->slot));
    const bool expects_footer = used ? layout_.used_footer : layout_.free_footer;
    // With two-word headers, a payload may run into the first word of the next.
    if (owner != nullptr && stride < owner->size + layout_.word * (expects_footer ? 2 : 1)) {
      return bad(header, 0,
                 fmt::format("gives size {}, too small for the {} bytes of p{}", size_at(header),
                             owner->size, owner->slot));
    }
    const std::uint64_t footer = footer_of(header);
    const bool footer_matters =
        expects_footer && (stride >= kSmallestWithFooter || layout_.used_footer);
    if (footer_matters && (!has_footer(header) ||
                           (layout_.used_footer && says_used(footer, layout_.used_bit) != used))) {
      return bad(
          header, footer,
          fmt::format("holds {:#x}, but its footer holds {:#x}", word_at(header), word_at(footer)));
    }
    return std::nullopt;
  }

  std::optional<BadTag> check_previous_bit(std::uint64_t header, std::uint64_t previous) const {
    if (previous == 0 || layout_.previous_bit == 0) return std::nullopt;
    const bool used = says_used(previous, layout_.used_bit);
    if (says_used(header, layout_.previous_bit) == used) return std::nullopt;
    return bad(
        header, previous,
        fmt::format("says that the block before is {}, but it is not", used ? "free" : "in use"));
  }

  const TagLayout& layout_;
  const Memory& memory_;
  const ShadowModel& model_;
};

// The middle one of three probe blocks in a row, if the sizes in all tags make sense.
const LiveBlock* find_enclosed_block(const TagLayout& layout, const Executor& executor) {
  const Tags tags(layout, executor);
  const LiveBlock* enclosed = nullptr;
  const LiveBlock* previous = nullptr;
  std::size_t in_a_row = 0;
  for (const auto& [address, block] : executor.model().blocks()) {
    const std::uint64_t stride = tags.stride_at(tags.header_of(block));
    if (stride < block.size + layout.word || stride > block.size + kMostOverhead) return nullptr;
    const bool adjacent = previous != nullptr &&
                          previous->address + tags.stride_at(tags.header_of(*previous)) == address;
    in_a_row = adjacent ? in_a_row + 1 : 1;
    if (in_a_row == 3) enclosed = previous;
    previous = &block;
  }
  return enclosed;
}

std::optional<TagLayout> infer_sizes(const Executor& executor) {
  for (const auto& [word, offset] : {std::pair(8U, 8U), {4, 4}, {4, 8}, {8, 16}, {4, 16}}) {
    for (const std::uint64_t bias : {0U, word, 2 * word}) {
      for (const std::uint64_t flags :
           {executor.target().contract.alignment - 1, std::uint64_t{7}, std::uint64_t{3}}) {
        const TagLayout layout{word, offset, flags, bias};
        if (find_enclosed_block(layout, executor) != nullptr) return layout;
      }
    }
  }
  return std::nullopt;
}

// Frees a block between two used ones, and sees which bits change.
bool infer_flags(TagLayout& layout, Executor& executor) {
  const Tags tags(layout, executor);
  const LiveBlock block = *find_enclosed_block(layout, executor);
  const std::uint64_t header = tags.header_of(block);
  const std::uint64_t next = header + tags.stride_at(header);
  const std::uint64_t own_tag = tags.word_at(header);
  const std::uint64_t next_tag = tags.word_at(next);
  layout.used_footer = tags.has_footer(header);
  if (!executor.step({Op::kFree, block.slot})) return false;
  layout.free_footer = tags.has_footer(header);
  layout.used_bit = own_tag ^ tags.word_at(header);
  layout.previous_bit = next_tag ^ tags.word_at(next);
  if (!std::has_single_bit(layout.previous_bit) || layout.previous_bit > layout.flags)
    layout.previous_bit = 0;
  layout.bits_in_use = (own_tag & layout.used_bit) | (next_tag & layout.previous_bit);
  return std::has_single_bit(layout.used_bit) && layout.used_bit <= layout.flags;
}

// A prologue is often a special case, so the walk starts at the first block of a useful size.
bool infer_first_header(TagLayout& layout, const Executor& executor) {
  const Tags tags(layout, executor);
  const std::uint64_t begin = executor.memory().heap().begin;
  const std::uint64_t lowest = tags.header_of(executor.model().blocks().begin()->second) - begin;
  const std::uint64_t alignment = executor.target().contract.alignment;
  for (layout.first_header = lowest % alignment; layout.first_header <= lowest;
       layout.first_header += alignment) {
    if (tags.stride_at(begin + layout.first_header) > 2 * layout.word && !tags.walk()) return true;
  }
  return false;
}

// It leaves the executor in use.
std::optional<TagLayout> infer_tag_layout(Executor& executor, const Sequence& calls) {
  const Contract& contract = executor.target().contract;
  if (contract.is_unlimited) return std::nullopt;
  executor.begin({Checking::kNever, false, 16});
  // These calls decide where a pool lies, and so where its first block does.
  for (const Call& call : calls) {
    if (call.op == Op::kDirt) continue;
    if (!contract.has_pool() || (call.op != Op::kBase && call.op != Op::kLimit)) break;
    executor.step(call);
  }
  for (Slot slot = 0; slot < kProbeSizes.size(); ++slot) {
    if (!executor.step({Op::kMalloc, slot, kProbeSizes[slot]})) return std::nullopt;
  }
  std::optional<TagLayout> layout = infer_sizes(executor);
  if (layout && infer_flags(*layout, executor) && infer_first_header(*layout, executor))
    return layout;
  return std::nullopt;
}

}  // namespace

// Probing uses up an isolated target, so it has a process of its own.
std::optional<TagLayout> probe_tags(Runner& runner, const Sequence& calls) {
  return runner.in_child([&] { return infer_tag_layout(runner.executor(), calls); });
}

std::uint64_t stride_of(const TagLayout& layout, const Executor& executor, const LiveBlock& block) {
  const Tags tags(layout, executor);
  return tags.stride_at(tags.header_of(block));
}

std::vector<std::uint64_t> headers_by_tags(const TagLayout& layout, const Executor& executor) {
  const Tags tags(layout, executor);
  const Range heap = executor.memory().heap();
  std::vector<std::uint64_t> headers{heap.begin + layout.first_header};
  while (tags.size_at(headers.back()) != 0 &&
         heap.holds(headers.back(), tags.stride_at(headers.back())))
    headers.push_back(headers.back() + tags.stride_at(headers.back()));
  return headers;
}

std::optional<BadTag> find_bad_tag(const TagLayout& layout, const Executor& executor) {
  return Tags(layout, executor).walk();
}

}  // namespace heapwright

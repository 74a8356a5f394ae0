// What the inference of links and of lists share: a copy of the words that could be links.
#pragma once

#include "diagnosis/structure/inference.hpp"

namespace heapwright {

// A heap after one call of a probe.
struct Moment {
  // From the header: the members of a struct before its size, and the start of a payload.
  static constexpr std::int64_t kFirstOffset = -24;
  static constexpr std::int64_t kLastOffset = 48;
  using Words = std::array<std::uint32_t, (kLastOffset - kFirstOffset) / 4 + 2>;

  std::size_t probe = 0;
  HeapImage image;  // only to ask what lies where, since the memory has changed since
  HeapReading row;
  std::vector<Words> words;          // by block
  std::vector<std::uint64_t> roots;  // the value of each candidate

  std::size_t index_of(const HeapBlock& block) const {
    return static_cast<std::size_t>(&block - row.blocks.data());
  }
  std::uint64_t value_of(const Link& link, const HeapBlock& block) const {
    const Words& own = words[index_of(block)];
    const auto index = static_cast<std::size_t>((link.offset - kFirstOffset) / 4);
    return own[index] | (link.bytes == 8 ? std::uint64_t{own[index + 1]} << 32 : 0);
  }
  // Null unless it leads to a block.
  const HeapBlock* follow(const Link& link, const HeapBlock& block) const {
    const std::uint64_t value = value_of(link, block);
    return link.is_relative && value == 0 ? nullptr
                                          : row.block_with_header(link.target(value, block.header));
  }
};

struct LinkSurvey {
  std::vector<Root> roots;  // every word outside the blocks that the allocator has stored
  std::vector<Moment> moments;
  std::vector<Link> fields;  // that lead from one free block to another
};

// Fills in the lists and the rovers.
void infer_lists(const LinkSurvey& survey, const Probes& probes, HeapLayout& layout);

}  // namespace heapwright

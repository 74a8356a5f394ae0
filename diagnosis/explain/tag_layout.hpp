// Boundary tags in someone else's heap, inferred by probing. They only ever explain a failure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "runtime/worker/runner.hpp"

namespace heapwright {

struct TagLayout {
  std::uint64_t word = 0;    // bytes in a tag
  std::uint64_t offset = 0;  // from a header to its payload
  std::uint64_t flags = 0;   // the low bits that are not part of the size
  std::uint64_t bias = 0;    // what a block takes beyond the size in its tag
  std::uint64_t used_bit = 0;
  std::uint64_t previous_bit = 0;  // 0 if there is none
  std::uint64_t bits_in_use = 0;   // those two, as a used block after a used block has them
  bool free_footer = false;
  bool used_footer = false;
  std::uint64_t first_header = 0;  // from the start of the heap
};

// Makes a few calls in a child, on a pool like the one that `calls` set up.
std::optional<TagLayout> probe_tags(Runner& runner, const Sequence& calls);

// The size of a whole block, going by the word where its header would be.
std::uint64_t stride_of(const TagLayout& layout, const Executor& executor, const LiveBlock& block);

// Where the blocks begin and the last one ends, as far as the tags can be followed.
std::vector<std::uint64_t> headers_by_tags(const TagLayout& layout, const Executor& executor);

struct BadTag {
  std::string text;
  std::vector<std::uint64_t> words;  // the tags that disagree; the one written last is to blame
};

std::optional<BadTag> find_bad_tag(const TagLayout& layout, const Executor& executor);

}  // namespace heapwright

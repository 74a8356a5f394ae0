// How someone else's heap is laid out, as far as probing can tell. It only ever explains.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "checker/rules/violation.hpp"

namespace heapwright {

// A block is named by its header, which is the word that holds its size. Offsets count from there,
// so the members of a struct that come before its size have negative ones.
struct SizeTag {
  std::uint64_t bytes = 0;    // of the word
  std::uint64_t payload = 0;  // its offset
  std::uint64_t mask = 0;     // the bits of the word that are the size
  int shift = 0;              // to the left, from those to bytes
  std::uint64_t rounding = 1;
  std::uint64_t bias = 0;  // what a block takes beyond the size in its tag

  // From one header to the next.
  std::uint64_t size_in(std::uint64_t tag) const {
    const std::uint64_t size = shift >= 0 ? (tag & mask) << shift : (tag & mask) >> -shift;
    return (size + rounding - 1) / rounding * rounding + bias;
  }
};

struct Flag {
  std::int64_t offset = 0;  // of its byte
  std::uint8_t bit = 0;     // 0 if there is no such flag
  bool is_set_if_used = true;

  explicit operator bool() const { return bit != 0; }
  bool says_used(std::uint64_t byte) const { return ((byte & bit) != 0) == is_set_if_used; }
};

struct Footers {
  std::uint64_t distance = 0;  // from a footer to the next header; 0 if there are none
  bool on_used = false;        // free blocks have them in any case
  bool have_flag = false;
  bool point_back = false;     // they hold the header's address, and not the size
  std::uint64_t smallest = 0;  // of the blocks that have one
};

// How a word refers to a block: as a pointer, or as an offset from the heap or from itself.
struct Link {
  std::int64_t offset = 0;  // of the word
  std::uint64_t bytes = 0;  // 0 if there is no such link
  std::uint64_t scale = 1;
  std::uint64_t base = 0;
  bool is_relative = false;

  explicit operator bool() const { return bytes != 0; }
  bool operator==(const Link&) const = default;
  bool is_pointer() const { return !is_relative && scale == 1 && base + 128 < 256; }
  std::uint64_t word_in(std::uint64_t header) const {
    return header + static_cast<std::uint64_t>(offset);
  }
  // The header that `value` stands for, in the block at `own`.
  std::uint64_t target(std::uint64_t value, std::uint64_t own) const {
    if (bytes == 4) value = static_cast<std::uint64_t>(static_cast<std::int32_t>(value));
    return value * scale + base + (is_relative ? own : 0);
  }
};

// A word outside the blocks that refers to one: in static data, or at the start of the heap.
struct Root {
  std::uint64_t address = 0;
  Link link{};
  bool is_in_heap = false;
};

struct ListLayout {
  Root head{};
  Link next{};
  Link back{};
  bool is_circular = false;       // its last block leads to its first
  bool marks_first_back = false;  // the first block's back link leads to no block
  bool was_filled = true;         // by the probes; or else it only lies in the same table
  std::uint64_t smallest = 0;     // of the sizes that it was seen to be for; 0 without classes
  std::uint64_t largest = 0;
};

// How the row of blocks begins and ends, in each piece of the heap.
struct Ends {
  std::uint64_t first_header = 0;  // from the start
  std::int64_t least_tail = 0;     // from the last block's end to the piece's
  std::int64_t most_tail = 0;
  bool has_epilogue = false;
  bool is_open = false;  // what follows the last block has no tag yet
};

// A heap that breaks it still works, but takes more memory.
constexpr bool only_wastes(mm::Rule rule) {
  return rule == mm::Rule::kAdjacentFree || rule == mm::Rule::kUsedBytes;
}

class RuleSet {
 public:
  static constexpr RuleSet all() {
    RuleSet rules;
    rules.bits_ = UINT32_MAX;
    return rules;
  }
  constexpr bool has(mm::Rule rule) const { return (bits_ & bit_of(rule)) != 0; }
  constexpr void add(mm::Rule rule) { bits_ |= bit_of(rule); }
  constexpr void remove(mm::Rule rule) { bits_ &= ~bit_of(rule); }

 private:
  static constexpr std::uint32_t bit_of(mm::Rule rule) { return 1U << static_cast<unsigned>(rule); }

  std::uint32_t bits_ = 0;
};

struct HeapLayout {
  SizeTag tag{};
  Flag used{};  // without one, a block is in use if the program owns it
  Flag previous_used{};
  Footers footers{};
  Ends ends{};
  std::uint64_t largest_slot = 0;  // requests up to this may share a block, with no tag each
  // Of a chain of header structs, which links each block to those beside it.
  Link next_block{};
  Link previous_block{};
  std::vector<ListLayout> lists{};    // in the order of their heads
  std::uint64_t smallest_listed = 0;  // of the free blocks that belong in a list
  bool lists_last_block = true;
  std::vector<Root> rovers{};  // and tails: whatever else always refers to a block
  // The rules that no probe broke and still passed.
  RuleSet kept{};
  // Those, and the ones that it seems to be meant to keep.
  RuleSet intended{};
};

// "4-byte headers and footers; one doubly linked list from the variable at 0x4040a0"
std::string summary_of(const HeapLayout& layout);
// By their names in mm_check.
std::vector<std::string> names_of(RuleSet rules);

}  // namespace heapwright

// A heap at one moment, read by its layout.
#pragma once

#include <functional>
#include <optional>

#include "checker/model/range_set.hpp"
#include "diagnosis/structure/layout.hpp"
#include "traces/call.hpp"

namespace heapwright {

// Memory of this process, between two calls of its allocator.
struct HeapImage {
  struct Owned {
    std::uint64_t address;
    std::uint64_t size;
    Slot slot;
    bool is_realigned;  // so it may lie anywhere in its block
  };

  std::vector<Range> pieces;  // in the order of their addresses, as `live` is
  std::vector<Owned> live;
  std::function<bool(std::uint64_t address, std::uint64_t bytes)> is_static;

  bool is_heap(std::uint64_t address, std::uint64_t bytes = 1) const;
  // 0 outside the heap and the static data.
  std::uint64_t word(std::uint64_t address, std::uint64_t bytes) const;
};

inline constexpr Slot kNoSlot = UINT32_MAX;

struct HeapBlock {
  std::uint64_t header = 0;  // an address
  std::uint64_t size = 0;    // up to the next header
  std::uint64_t tag = 0;     // what the header holds
  std::uint64_t payload = 0;
  std::uint64_t room = 0;    // from there to the footer that it has in use, or to its end
  std::uint64_t footer = 0;  // an address, or 0 if it has none
  std::uint64_t footer_tag = 0;
  bool is_used = false;
  Slot slot = kNoSlot;          // of the program's block in it, or of the first of several
  std::uint64_t requested = 0;  // by all of those

  std::uint64_t end() const { return header + size; }
};

// A link as it stands.
struct Arrow {
  std::uint64_t word = 0;    // its address, or 0 if there is no such link
  std::uint64_t target = 0;  // a header if all is well, or 0 at the end of a list
};

struct ListNode {
  std::uint64_t header = 0;
  Arrow next{};
  Arrow back{};
};

struct ListReading {
  std::size_t number = 0;  // in HeapLayout::lists
  Arrow head{};
  std::vector<ListNode> nodes{};  // up to the first link that leads to no block, or round again
};

struct Breach {
  mm::Rule rule = mm::Rule::kTiling;
  std::uint64_t word = 0;   // the address at fault
  std::uint64_t other = 0;  // the word that it disagrees with, or 0
  std::uint64_t block = 0;  // the header of the block concerned
  std::string text{};       // "the header and the footer of p0 disagree"
  std::string remark{};     // on the word: "the footer holds 5024 free"
};

struct HeapReading {
  Range heap{};
  std::vector<HeapBlock>
      blocks{};           // without prologue and epilogue, as far as sizes can be followed
  bool is_whole = false;  // they could be followed to the end
  std::vector<ListReading> lists{};  // those that are not empty
  std::vector<Arrow> rovers{};
  std::optional<Breach> breach{};  // the first
  std::uint64_t stop = 0;          // where the next header would be

  // The block that holds the address, or null.
  const HeapBlock* block_at(std::uint64_t address) const;
  const HeapBlock* block_with_header(std::uint64_t header) const;
};

// The blocks alone.
HeapReading read_row(const HeapLayout& layout, const HeapImage& image);
// Whether a link that holds `value`, and leads to no block, ends its list as it should: it is null,
// or leads to a sentinel.
bool ends_list(const Link& link, std::uint64_t value, std::uint64_t target,
               const HeapLayout& layout, const HeapImage& image);
// Of a reading that has its lists and rovers.
std::optional<Breach> find_breach(const HeapLayout& layout, const HeapImage& image,
                                  const HeapReading& reading, RuleSet rules);
// The first of each rule, as far as the heap can be followed past them.
std::vector<Breach> find_breaches(const HeapLayout& layout, const HeapImage& image,
                                  const HeapReading& reading, RuleSet rules);

// It takes O(n log n) for n blocks, trusts no byte of the heap, and holds it to `rules`.
HeapReading read_heap(const HeapLayout& layout, const HeapImage& image, RuleSet rules);
inline HeapReading read_heap(const HeapLayout& layout, const HeapImage& image) {
  return read_heap(layout, image, layout.kept);
}

// "p0", "the free block after p1"
std::string name_of(const HeapBlock& block, const HeapReading& reading);
// "the footer of p0", "the head of list 3", "the variable at 0x4040a0". Empty for any other word.
std::string role_of(std::uint64_t word, const HeapLayout& layout, const HeapReading& reading);
// "5024 free"
std::string text_of_tag(std::uint64_t tag, const HeapLayout& layout);

}  // namespace heapwright

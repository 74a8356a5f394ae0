#pragma once

#include <cstddef>
#include <cstdint>

namespace heapwright::mm {

// The structural rules of a heap; docs/allocator.md explains each.
enum class Rule : std::uint8_t {
  kPrologue,
  kEpilogue,
  kTiling,
  kAlignment,
  kMinimumSize,
  kFooter,
  kPreviousUsed,
  kAdjacentFree,
  kListedNotFree,
  kFreeNotListed,
  kWrongClass,
  kLinks,
  kBitmap,
};

struct Violation {
  Rule rule;
  std::size_t offset;  // of the word at fault, from the start of the heap
  std::uint64_t expected;
  std::uint64_t actual;
};

constexpr const char* name_of(Rule rule) {
  switch (rule) {
    case Rule::kPrologue:
      return "prologue";
    case Rule::kEpilogue:
      return "epilogue";
    case Rule::kTiling:
      return "tiling";
    case Rule::kAlignment:
      return "alignment";
    case Rule::kMinimumSize:
      return "minimum-size";
    case Rule::kFooter:
      return "footer";
    case Rule::kPreviousUsed:
      return "previous-used";
    case Rule::kAdjacentFree:
      return "adjacent-free";
    case Rule::kListedNotFree:
      return "listed-not-free";
    case Rule::kFreeNotListed:
      return "free-not-listed";
    case Rule::kWrongClass:
      return "wrong-class";
    case Rule::kLinks:
      return "links";
    case Rule::kBitmap:
      return "bitmap";
  }
  return "unknown";
}

}  // namespace heapwright::mm

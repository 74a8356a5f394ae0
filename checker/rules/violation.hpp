#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "allocator/align.hpp"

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
  kUsedBytes,
  kPageMap,
  kRun,
  kRunList,
  kCache,
  kRover,
  // The preload library's own.
  kArena,
  kIdlePages,
  kThreadCache,
  kOutbox,
  kOnePlace,
  kMapped,
  kTotals,
  kInbox,
  kGap,
};

inline constexpr std::array kRuleNames{
    "prologue",        "epilogue",        "tiling",        "alignment",
    "minimum-size",    "footer",          "previous-used", "adjacent-free",
    "listed-not-free", "free-not-listed", "wrong-class",   "links",
    "bitmap",          "used-bytes",      "page-map",      "run",
    "run-list",        "cache",           "rover",         "arena",
    "idle-pages",      "thread-cache",    "outbox",        "one-place",
    "mapped",          "totals",          "inbox",         "gap"};
static_assert(static_cast<std::size_t>(Rule::kGap) + 1 == kRuleNames.size());

constexpr const char* name_of(Rule rule) { return kRuleNames[static_cast<std::size_t>(rule)]; }

struct Violation {
  Rule rule;
  std::size_t offset;  // of the word at fault, from the start of the heap
  std::uint64_t expected;
  std::uint64_t actual;
};

using Verdict = std::optional<Violation>;

// What every structural check has in common: it speaks in offsets from the heap's start.
class Inspector {
 protected:
  explicit Inspector(const void* start) : start_(address_of(start)) {}

  // 0 for null.
  std::size_t offset_of(const void* at) const {
    return at != nullptr ? address_of(at) - start_ : 0;
  }

  Violation violation(Rule rule, const void* at, std::uint64_t expected,
                      std::uint64_t actual) const {
    return {rule, offset_of(at), expected, actual};
  }
  Verdict expect(Rule rule, const void* at, std::uint64_t expected, std::uint64_t actual) const {
    return expected == actual ? Verdict() : violation(rule, at, expected, actual);
  }

 private:
  std::uintptr_t start_;
};

}  // namespace heapwright::mm

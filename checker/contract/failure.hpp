#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "checker/contract/level.hpp"

namespace heapwright {

// docs/findings.md says what each means.
enum class Kind : std::uint8_t {
  kMisaligned,
  kOutsideHeap,
  kTooShort,
  kOverlap,
  kCorruption,
  kReallocData,
  kFailedRealloc,
  kNotZero,
  kImpossibleSize,
  kUsableSize,
  kNeedlessNull,
  kUnboundedGrowth,
  kOutOfBounds,
  kCrash,
  kExit,
  kHang,
  kHeapCheck,
  kInitFailed,
  kDeadlock,
  kBadResult,
  kDataRace,
  kBadUnlock,
  kLockHeld,
  kLockOrder,
  kUndefined,
  kLeak,
};

inline constexpr std::array<std::string_view, 26> kKindNames{
    "misaligned",    "outside-heap",     "too-short",     "overlap",         "corruption",
    "realloc-data",  "failed-realloc",   "not-zero",      "impossible-size", "usable-size",
    "needless-null", "unbounded-growth", "out-of-bounds", "crash",           "exit",
    "hang",          "heap-check",       "init-failed",   "deadlock",        "bad-result",
    "data-race",     "bad-unlock",       "lock-held",     "lock-order",      "undefined-behaviour",
    "leak"};
static_assert(static_cast<std::size_t>(Kind::kLeak) + 1 == kKindNames.size());

constexpr std::string_view name_of(Kind kind) { return kKindNames[static_cast<std::size_t>(kind)]; }

// Damaged metadata shows as any of these, depending on the calls that happen to follow.
constexpr bool is_symptom_of_damage(Kind kind) {
  return kind == Kind::kOutsideHeap || kind == Kind::kTooShort || kind == Kind::kOverlap ||
         kind == Kind::kCorruption || kind == Kind::kOutOfBounds || kind == Kind::kCrash ||
         kind == Kind::kExit || kind == Kind::kHang || kind == Kind::kHeapCheck ||
         kind == Kind::kUsableSize || kind == Kind::kUndefined;
}

// These break a rule of threads, and need do no harm in the run that shows them.
constexpr bool is_latent(Kind kind) {
  return kind == Kind::kDataRace || kind == Kind::kBadUnlock || kind == Kind::kLockHeld ||
         kind == Kind::kLockOrder;
}

// Which form a kind took, where an explanation or a C program depends on that.
enum class Sign : std::uint8_t {
  kNone,
  kBadRead,
  kBadWrite,
  kAbort,
  kEndless,         // of a checker that does not return
  kResidentGrowth,  // and not that of the heap's size
  kWeakOrder,       // one stronger memory order would rule the race out
  kAssertion,
  kErrno,
  kNoLock,    // a race on data that other code locks, or where nothing is synchronised
  kUnmerged,  // the range is where an emptied pool is still in two pieces
};

// Addresses inside the instructions that were running, innermost first.
using Stack = std::vector<std::uint64_t>;

// One of the places that a latent fault involves.
struct Side {
  std::string text{};  // it leads up to the place: "thread 2 reads it at"
  std::size_t call = 0;
  Stack stack{};
};

// The first thing that went wrong in a sequence.
struct Failure {
  Kind kind = Kind::kCrash;
  std::string message;        // "malloc(40) returned memory that block 1 still owns"
  std::string detail{};       // the values behind it
  std::uint64_t address = 0;  // the byte at fault, if there is one
  Stack stack{};              // where the allocator was stopped, if it was
  Level level = Level::kCore;
  std::size_t call = 0;   // index in the sequence
  std::size_t round = 0;  // of a repeat, from 2; 0 outside one
  bool in_checker = false;
  std::optional<int> verdict{};  // of a checker that returned
  std::uint64_t extent = 0;      // of the range at `address`, if that is lost
  Sign sign = Sign::kNone;
  // Of a latent fault: its places, the one to blame first, and a number for that one which is the
  // same in every process.
  std::vector<Side> sides{};
  std::uint64_t site = 0;
};

// Whether two failures can be faces of one fault, going by their kinds alone.
inline bool is_same_fault(const Failure& one, const Failure& other) {
  return one.kind == other.kind ||
         (is_symptom_of_damage(one.kind) && is_symptom_of_damage(other.kind));
}

struct Outcome {
  std::optional<Failure> failure;
  std::uint64_t calls = 0;  // made and checked
  std::uint64_t checker_steps = 0;
  std::uint64_t peak_bytes = 0;
  std::uint64_t heap_bytes = 0;  // 0 if the target finds its own memory
  // The first ordinary request that got NULL because the heap was full.
  std::optional<std::size_t> out_of_memory_at;
  std::uint64_t granted = 0;  // blocks
  // The first request that got NULL right after a block of its size was freed.
  std::optional<std::size_t> refused_again;
  std::uint64_t last_address = 0;  // that the last line's request returned
  // A refusal was tried under other histories, at the cost of a process, and was found to be legal.
  bool has_cleared_refusal = false;
  std::uint64_t wanted_address = 0;  // the first that mmap was asked for outside the arena
  // False if the sequence was given up without a verdict, for want of time or memory.
  bool complete = true;
  // It was given up because a thread waited for a paused one in a way that cannot be scheduled.
  bool met_unknown_wait = false;
};

}  // namespace heapwright

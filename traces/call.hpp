// The one call type. Traces, generators, the fuzzer and the shrinker all speak in these.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/units.hpp"

namespace heapwright {

// Fuzz inputs store these numbers: add at the end, and never reorder.
enum class Op : std::uint8_t {
  kMalloc,
  kFree,
  kRealloc,
  kCalloc,    // `extra` is the count
  kMemalign,  // `extra` is the alignment
  kFreeNull,
  kReallocNull,
  kInit,    // drops every block and initialises the heap again
  kLimit,   // the heap may not grow past `size` bytes; a pool has that length
  kRefuse,  // the `size`-th growth request from here is refused
  kRepeat,  // frees everything, then repeats the calls since the last init to look for leaks
  kBase,    // a pool starts `size` bytes past a page boundary
  kAlignedAlloc,
  kPosixMemalign,
  kValloc,
  kPvalloc,
  kReallocArray,  // `extra` is the count
  kThreads,       // `size` threads share blocks and fork, from the seed `extra`
  // From here on, format 2. A free is told the size and alignment that its block was asked with.
  kFreeSized,
  kFreeAlignedSized,
  kNew,
  kNewAligned,
  kNewNothrow,
  kDelete,
  kDeleteSized,
  kTrim,        // malloc_trim(size)
  kThread,      // thread `size` starts or goes on, and makes the calls that follow
  kPause,       // the next line stops before its `size`-th step, until its thread is named again
  kThreadExit,  // the running thread ends
  kFork,        // the running thread forks, and the calls go on in the child
  kForkParent,  // likewise, in the parent
  kDirt,        // before the first call: new memory holds the byte `size`
  kProcessors,  // as the first line: a library is told that there are `size`
  // From here on, format 3.
  kSleep,  // `size` milliseconds pass on the clock that the target sees
  // These three resize a block, and zero what they add.
  kRecalloc,  // `extra` is the count
  kRezalloc,
  kRecallocArray,  // `extra` is the count; it is also told the old one
  kPlace,          // before the first call: a pool lies about `size` bytes higher in memory
  kResizePool,     // the allocator is asked to make its pool `size` bytes long
  kCall,           // number `extra` of the further calls that the settings name, with `size`
  kAlignMappings,  // from here on, the kernel starts each mapping at a multiple of `size`
  kReset,          // an arena ends all of its blocks
  kMark,
  kRewind,   // to the last mark, which ends with the blocks that were made since
  kDestroy,  // the allocator's destructor runs, and a new allocator is made
  kBlocks,   // before the first call: a fixed pool has `extra` blocks of `size` bytes
};

inline constexpr Op kFirstOfFormat2 = Op::kFreeSized;
inline constexpr Op kFirstOfFormat3 = Op::kSleep;

// The version of traces and fuzz inputs that brought it.
constexpr unsigned format_of(Op op) {
  return op >= kFirstOfFormat3 ? 3 : op >= kFirstOfFormat2 ? 2 : 1;
}

// Names a block. A slot holds at most one; allocating into a full slot leaves the old block live.
using Slot = std::uint32_t;

struct Call {
  Op op = Op::kMalloc;
  Slot slot = 0;
  std::uint64_t size = 0;
  std::uint64_t extra = 0;

  bool operator==(const Call&) const = default;
};

using Sequence = std::vector<Call>;

enum class Role : std::uint8_t { kAllocates, kResizes, kFrees, kControls };
enum class Extra : std::uint8_t { kNone, kCount, kAlignment, kSeed, kNumber };

struct OpInfo {
  std::string_view function;  // as C spells it
  std::string_view keyword;   // as a trace spells it
  Role role;
  bool has_slot;
  bool has_size;
  Extra extra;
};

inline constexpr std::array<OpInfo, 46> kOps{{
    {"malloc", "a", Role::kAllocates, true, true, Extra::kNone},
    {"free", "f", Role::kFrees, true, false, Extra::kNone},
    {"realloc", "r", Role::kResizes, true, true, Extra::kNone},
    {"calloc", "c", Role::kAllocates, true, true, Extra::kCount},
    {"memalign", "m", Role::kAllocates, true, true, Extra::kAlignment},
    {"free", "f", Role::kFrees, false, false, Extra::kNone},
    {"realloc", "r", Role::kAllocates, true, true, Extra::kNone},
    {"init", "init", Role::kControls, false, false, Extra::kNone},
    {"limit", "limit", Role::kControls, false, true, Extra::kNone},
    {"refuse", "refuse", Role::kControls, false, true, Extra::kNone},
    {"repeat", "repeat", Role::kControls, false, false, Extra::kNone},
    {"base", "base", Role::kControls, false, true, Extra::kNone},
    {"aligned_alloc", "aligned_alloc", Role::kAllocates, true, true, Extra::kAlignment},
    {"posix_memalign", "posix_memalign", Role::kAllocates, true, true, Extra::kAlignment},
    {"valloc", "valloc", Role::kAllocates, true, true, Extra::kNone},
    {"pvalloc", "pvalloc", Role::kAllocates, true, true, Extra::kNone},
    {"reallocarray", "reallocarray", Role::kResizes, true, true, Extra::kCount},
    {"threads", "threads", Role::kControls, false, true, Extra::kSeed},
    {"free_sized", "free_sized", Role::kFrees, true, false, Extra::kNone},
    {"free_aligned_sized", "free_aligned_sized", Role::kFrees, true, false, Extra::kNone},
    {"new", "new", Role::kAllocates, true, true, Extra::kNone},
    {"new_aligned", "new_aligned", Role::kAllocates, true, true, Extra::kAlignment},
    {"new_nothrow", "new_nothrow", Role::kAllocates, true, true, Extra::kNone},
    {"delete", "delete", Role::kFrees, true, false, Extra::kNone},
    {"delete_sized", "delete_sized", Role::kFrees, true, false, Extra::kNone},
    {"malloc_trim", "malloc_trim", Role::kControls, false, true, Extra::kNone},
    {"thread", "thread", Role::kControls, false, true, Extra::kNone},
    {"pause", "pause", Role::kControls, false, true, Extra::kNone},
    {"thread_exit", "thread_exit", Role::kControls, false, false, Extra::kNone},
    {"fork", "fork", Role::kControls, false, false, Extra::kNone},
    {"fork_parent", "fork_parent", Role::kControls, false, false, Extra::kNone},
    {"dirt", "dirt", Role::kControls, false, true, Extra::kNone},
    {"processors", "processors", Role::kControls, false, true, Extra::kNone},
    {"sleep", "sleep", Role::kControls, false, true, Extra::kNone},
    {"recalloc", "recalloc", Role::kResizes, true, true, Extra::kCount},
    {"rezalloc", "rezalloc", Role::kResizes, true, true, Extra::kNone},
    {"recallocarray", "recallocarray", Role::kResizes, true, true, Extra::kCount},
    {"place", "place", Role::kControls, false, true, Extra::kNone},
    {"resize_pool", "resize_pool", Role::kControls, false, true, Extra::kNone},
    {"call", "call", Role::kControls, false, true, Extra::kNumber},
    {"align_mappings", "align_mappings", Role::kControls, false, true, Extra::kNone},
    {"reset", "reset", Role::kControls, false, false, Extra::kNone},
    {"mark", "mark", Role::kControls, false, false, Extra::kNone},
    {"rewind", "rewind", Role::kControls, false, false, Extra::kNone},
    {"destroy", "destroy", Role::kControls, false, false, Extra::kNone},
    {"blocks", "blocks", Role::kControls, false, true, Extra::kNumber},
}};
static_assert(static_cast<std::size_t>(Op::kBlocks) + 1 == kOps.size());

constexpr const OpInfo& info(Op op) { return kOps[static_cast<std::size_t>(op)]; }
constexpr Role role_of(const Call& call) { return info(call.op).role; }

// True for the calls that return a block.
constexpr bool requests_memory(const Call& call) {
  return role_of(call) == Role::kAllocates || role_of(call) == Role::kResizes;
}

// True for free and its relatives, but not for free(NULL).
constexpr bool frees_block(const Call& call) {
  return role_of(call) == Role::kFrees && info(call.op).has_slot;
}

constexpr bool is_new(Op op) { return op >= Op::kNew && op <= Op::kNewNothrow; }

inline constexpr std::array kZeroingResizes{Op::kRecalloc, Op::kRezalloc, Op::kRecallocArray};

constexpr bool is_zeroing_resize(Op op) { return op >= Op::kRecalloc && op <= Op::kRecallocArray; }

constexpr bool is_of_arenas(Op op) { return op >= Op::kReset && op <= Op::kDestroy; }

constexpr bool is_of_threads(Op op) { return op >= Op::kThread && op <= Op::kForkParent; }

// True for the lines that say who runs when, and are no calls themselves.
constexpr bool is_switch(const Call& call) {
  return call.op == Op::kThread || call.op == Op::kPause;
}

// The way to free a block from `origin` that is nearest to `wanted`.
constexpr Op matching_free(Op origin, Op wanted) {
  const bool sized = wanted != Op::kFree && wanted != Op::kDelete;
  if (is_new(origin)) return sized ? Op::kDeleteSized : Op::kDelete;
  if (sized && origin == Op::kAlignedAlloc) return Op::kFreeAlignedSized;
  const bool is_plain = origin == Op::kMalloc || origin == Op::kCalloc || origin == Op::kRealloc ||
                        origin == Op::kReallocNull;
  return sized && is_plain ? Op::kFreeSized : Op::kFree;
}

// The bytes that a call asks for, or UINT64_MAX if its product overflows.
constexpr std::uint64_t requested_bytes(const Call& call) {
  if (info(call.op).extra != Extra::kCount) return call.size;
  std::uint64_t product = 0;
  return __builtin_mul_overflow(call.size, call.extra, &product) ? UINT64_MAX : product;
}

constexpr std::uint64_t kPageSize = 4 * kKiB;

// The bytes that the program may use: pvalloc rounds up to pages.
constexpr std::uint64_t promised_bytes(const Call& call) {
  const std::uint64_t bytes = requested_bytes(call);
  const std::uint64_t rounded = (bytes + kPageSize - 1) / kPageSize * kPageSize;
  return call.op == Op::kPvalloc && rounded > bytes ? rounded : bytes;
}

// An hour, which is longer than any malloc waits to give memory back.
constexpr std::uint64_t kLongestSleep = 3'600'000;

// That the settings can name. They are numbered from 1.
constexpr std::uint64_t kMaxFurtherCalls = 8;

constexpr std::uint64_t kMaxThreads = 64;
// Whatever the machine has, so that a reproducer is the same on all.
constexpr std::uint64_t kUsualProcessors = 2;
// Of those that a schedule names, from 1. Thread 1 is the main one, and never ends.
constexpr std::uint64_t kMaxNamedThreads = 8;

// "realloc(p1, 100)"
std::string expression_of(const Call& call);
// "p1 = realloc(p1, 100)"
std::string statement_of(const Call& call);
// "100", or "SIZE_MAX - 7" where that is easier to read.
std::string size_text(std::uint64_t size);

}  // namespace heapwright

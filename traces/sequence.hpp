#pragma once

#include <cstdint>

#include "traces/call.hpp"

namespace heapwright {

// Makes any list of calls a valid program, in the one form that a trace file reads back to. Each
// allocation gets the next slot from 0, a free of nothing is dropped, a resize of nothing
// allocates, a block is freed in a way that suits it, and fields that a call does not use are
// cleared.
Sequence normalised(const Sequence& calls);

// One more than the highest slot.
std::size_t slot_count(const Sequence& calls);

// The most bytes live at once if every request is met, saturating at UINT64_MAX.
std::uint64_t peak_live_bytes(const Sequence& calls);

bool contains(const Sequence& calls, Op op);

// True for the lines that say what memory, machine and time the calls get, and call nothing.
constexpr bool sets_heap_up(const Call& call) {
  return call.op == Op::kLimit || call.op == Op::kRefuse || call.op == Op::kBase ||
         call.op == Op::kDirt || call.op == Op::kProcessors || call.op == Op::kSleep ||
         call.op == Op::kPlace || call.op == Op::kAlignMappings || call.op == Op::kBlocks;
}

constexpr bool ends_all_blocks(const Call& call) {
  return call.op == Op::kInit || call.op == Op::kRepeat || call.op == Op::kReset ||
         call.op == Op::kDestroy;
}

// For keeping the shortest example of something, where no calls are no example.
inline bool is_shorter(const Sequence& calls, const Sequence& kept) {
  return !calls.empty() && (kept.empty() || calls.size() < kept.size());
}

// True if threads are named, paused or ended, or the process forks.
bool has_schedule(const Sequence& calls);
// What pthread_create asks calloc for, in glibc.
constexpr std::uint64_t kBytesOfAThreadRecord = 272;

// The length without the lines that only say who runs when.
std::size_t call_count(const Sequence& calls);

// How often another thread is given its turn.
std::size_t switch_count(const Sequence& calls);

// A line with the thread and the pause that apply to it. Op::kThread is a paused call going on.
struct ThreadTurn {
  std::uint64_t thread = 1;
  std::uint64_t pause = 0;
  Call call{};
  std::size_t line = 0;
};
std::vector<ThreadTurn> turns_of(const Sequence& lines);

// The oldest version of the trace and fuzz input formats that can hold the calls.
unsigned format_of(const Sequence& calls);

// True if the lab's three calls are all that it takes to write the sequence down.
bool is_classic(const Sequence& calls);

}  // namespace heapwright

#pragma once

#include "diagnosis/structure/reading.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

// diagnosis/ranking weighs them.
enum class ClueKind : std::uint8_t {
  // The texts of these three lead up to the place.
  kCause,       // of a race, a deadlock, a lost mapping or a refusal that was not handled
  kOtherSide,   // another access of the same race
  kThreadEnd,   // where an ending thread fails to give its memory back
  kWrap,        // where a size first wraps or is narrowed
  kUsableSize,  // code that works out a usable size which is too large
  kStrayMacro,  // a macro that reads the wrong word in most of its uses
  kCopyLength,  // the load that gave a copy which fell short its length
  kLost,        // the last write to a range that is lost
  kBadTag,      // the last write of a tag or a link that breaks a rule
  kBadWrite,    // into a live block
  kStopped,     // where the call crashed or was stopped
  kLastWrite,   // the copy or clearing that fell short, or a refusal that may have no bearing
  kBeside,      // a write next to the word that was trusted, which nothing wrote
  kWriter,      // the last write of that word
  kTrusted,     // the load of it
  kDecision,    // the last comparison, or else the function that was called
  kSuspect,     // it stands out in the spectrum
  kSwitch,      // no clue to the cause, but a remark in the schedule
};

struct Clue {
  ClueKind kind = ClueKind::kStopped;
  std::size_t call = 0;
  std::string text{};
  Stack stack{};
  unsigned thread = 1;  // of a switch
};

// Whether it may make a size wrap.
inline bool is_huge_request(const Call& call) {
  return requests_memory(call) && requested_bytes(call) >= kHugeSize;
}

// The first call after which the heap breaks a rule, where that bears on a failure.
struct Damage {
  std::size_t call = 0;
  bool is_in_init = false;  // which came before that call, or is that call
  HeapLayout layout{};
  HeapReading before{};
  HeapReading after{};  // with the breach
};

struct Explanation {
  Outcome outcome{};  // with no failure if the sequence passed after all
  std::vector<Clue> clues{};
  std::string output{};  // the end of what the allocator printed in the failing call
  std::vector<std::uint64_t> reached{};   // blocks of code that the sequence ran
  std::vector<std::uint64_t> suspects{};  // those of them that best predict a failure
  std::string library{};                  // the file that the stacks' addresses are relative to
  std::optional<Damage> damage{};
};

using ExplainJob = RunJob<Explanation>;

struct LayoutJob {
  using Answer = std::optional<HeapLayout>;
  Sequence set_up{};
};

// Whether an allocator keeps 8-byte words, such as pointers, in its heap.
struct WideStores {
  Outcome outcome{};
  bool any = false;
  bool any_between_words = false;  // at an address that is no multiple of 8
};

using WideStoresJob = RunJob<WideStores>;

}  // namespace heapwright

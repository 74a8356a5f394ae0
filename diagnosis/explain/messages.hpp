#pragma once

#include "runtime/worker/protocol.hpp"

namespace heapwright {

// In order of how directly each points at the cause.
enum class ClueKind : std::uint8_t {
  kCause,  // of a race, a lost mapping or a refusal; its text leads up to the place
  kWrap,
  kLost,  // the last write to a range that is lost
  kBadTag,
  kBadWrite,
  kStopped,
  kLastWrite,
  kBeside,    // a write next to the word that was trusted, which nothing wrote
  kWriter,    // the last write of that word
  kTrusted,   // the load of it
  kDecision,  // the last comparison
  kSuspect,
  kSwitch,  // no clue to the cause, but a remark in the schedule: see schedule_text.cpp
};

struct Clue {
  ClueKind kind = ClueKind::kStopped;
  std::size_t call = 0;
  std::string text{};
  Stack stack{};
  unsigned thread = 1;  // of a switch
  // It is about a static variable, whose name the worker does not know. The text follows the name.
  bool is_of_static = false;
  auto fields() { return std::tie(kind, call, text, stack, thread, is_of_static); }
};

struct Explanation {
  Outcome outcome{};  // with no failure if the sequence passed after all
  std::vector<Clue> clues{};
  std::string output{};  // the end of what the allocator printed in the failing call
  std::vector<std::uint64_t> reached{};   // blocks of code that the sequence ran
  std::vector<std::uint64_t> suspects{};  // those of them that best predict a failure
  std::string library{};                  // the file that the stacks' addresses are relative to
  auto fields() { return std::tie(outcome, clues, output, reached, suspects, library); }
};

// Runs the calls in a fresh state, and gathers clues.
struct ExplainJob {
  static constexpr std::string_view kName = "explain";
  using Answer = Explanation;
  Sequence calls{};
  RunOptions options{};
  auto fields() { return std::tie(calls, options); }
};

}  // namespace heapwright

// The jobs of a search, and the news that a worker sends while it does one.
#pragma once

#include "fuzz/sequences/search_options.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

// What has been done since the last message.
struct Progress {
  static constexpr std::string_view kName = "progress";
  std::uint64_t calls = 0;
  std::uint64_t sequences = 0;
  std::vector<std::uint64_t> new_branches{};
  std::uint64_t granted = 0;  // blocks
  // Calls that end with NULL for the size of a block that has just been freed.
  Sequence refused_again{};

  auto fields() { return std::tie(calls, sequences, new_branches, granted, refused_again); }
};

// A new way of failing, shrunk.
struct Found {
  static constexpr std::string_view kName = "found";
  Sequence calls{};
  RunOptions options{};
  Level level = Level::kCore;
  bool is_shrunk_in_full = true;

  auto fields() { return std::tie(calls, options, level, is_shrunk_in_full); }
};

// How far the sweeps of one level have come. Random sequences follow the boundaries.
struct Swept {
  std::uint64_t next = 0;
  std::uint64_t boundaries = 0;
  bool is_finished = false;
};

struct Searched {
  Progress progress{};
  bool is_complete = true;  // the sequence of an ExamineJob got a verdict
  std::string covered{};    // by an exhaustive search, or one of schedules
  Swept swept{};
  auto fields() { return std::tie(progress, is_complete, covered, swept); }
};

// Runs the calls, and shrinks them if they fail.
struct ExamineJob {
  static constexpr std::string_view kName = "examine";
  using Answer = Searched;
  SearchOptions search{};
  Sequence calls{};
  auto fields() { return std::tie(search, calls); }
};

// Runs what ExamineJobs have put off.
struct CatchUpJob {
  static constexpr std::string_view kName = "catch up";
  using Answer = Searched;
  SearchOptions search{};
};

// Boundary sweeps and random sequences of one level.
struct SweepJob {
  static constexpr std::string_view kName = "sweep";
  static constexpr bool kReportsProgress = true;
  using Answer = Searched;
  SearchOptions search{};
  Level level = Level::kCore;
  std::uint64_t first = 0;
};

struct ExhaustJob {
  static constexpr std::string_view kName = "exhaust";
  static constexpr bool kReportsProgress = true;
  using Answer = Searched;
  SearchOptions search{};
};

// Programs of several threads, each under many schedules, until the budget is spent.
struct ScheduleJob {
  static constexpr std::string_view kName = "schedules";
  static constexpr bool kReportsProgress = true;
  using Answer = Searched;
  SearchOptions search{};
};

// libFuzzer, which is the last job of a worker.
struct FuzzJob {
  static constexpr std::string_view kName = "fuzz";
  static constexpr bool kReportsProgress = true;
  using Answer = Searched;
  SearchOptions search{};
  std::vector<std::string> corpora{};  // new inputs go to the first
  auto fields() { return std::tie(search, corpora); }
};

// Removes the inputs that add no coverage.
struct MinimiseJob {
  static constexpr std::string_view kName = "minimise";
  using Answer = Searched;
  std::string corpus{};
  auto fields() { return std::tie(corpus); }
};

struct Shrunk {
  Sequence calls{};
  RunOptions options{};
  Outcome outcome{};
  auto fields() { return std::tie(calls, options, outcome); }
};

// Shrinks the calls, if they fail.
struct ShrinkJob {
  static constexpr std::string_view kName = "shrink";
  using Answer = Shrunk;
  Sequence calls{};
  RunOptions options{};
  double seconds = 0;
  auto fields() { return std::tie(calls, options, seconds); }
};

}  // namespace heapwright

// The jobs of a search, and the news that a worker sends while it does one.
#pragma once

#include "fuzz/sequences/probe_counts.hpp"
#include "fuzz/sequences/search_options.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

// What has been done since the last message.
struct Progress {
  std::uint64_t calls = 0;
  std::uint64_t sequences = 0;
  std::uint64_t spent = 0;  // of the budget: the calls, and one for each run that made none
  std::vector<std::uint64_t> new_branches{};
  std::uint64_t granted = 0;  // blocks
  // Calls that end with NULL for the size of a block that has just been freed.
  Sequence refused_again{};
  std::uint64_t unknown_waits = 0;  // sequences that were given up for one
  ProbeCounts probes{};
};

// A new way of failing, shrunk.
struct Found {
  Sequence calls{};
  RunOptions options{};
  Level level = Level::kCore;
  bool is_shrunk_in_full = true;
};

// How far the sweeps of one level have come. Random sequences follow the boundaries.
struct Swept {
  std::uint64_t next = 0;
  std::uint64_t boundaries = 0;
  bool is_finished = false;
  std::vector<std::uint64_t> cut_short{};  // boundaries that were passed over for want of time
};

struct Searched {
  Progress progress{};
  bool is_complete = true;  // the sequence of an ExamineJob got a verdict
  std::string covered{};    // by an exhaustive search, or one of schedules
  Swept swept{};
};

// Runs the calls, and shrinks them if they fail.
struct ExamineJob {
  using Answer = Searched;
  SearchOptions search{};
  Sequence calls{};
};

// A turn of an engine that runs inside the worker.
struct TurnJob {
  static constexpr bool kReportsProgress = true;
  using Answer = Searched;
  // kBatch runs what ExamineJobs have put off.
  enum class Source : std::uint8_t { kBatch, kSweeps, kExhaustive, kSchedules };
  SearchOptions search{};
  Source source = Source::kBatch;
  Level level = Level::kCore;  // of the sweeps
  std::uint64_t first = 0;     // the sweep to go on from
  std::string schedules{};     // a folder that bred schedules are kept in, if any
};

// libFuzzer, which is the last job of a worker.
struct FuzzJob {
  static constexpr bool kReportsProgress = true;
  using Answer = Searched;
  SearchOptions search{};
  std::string seeds{};      // a folder of inputs to start from
  std::string corpus{};     // a folder that the workers share new inputs in, if any
  std::string schedules{};  // likewise for bred schedules
};

// Removes the inputs that add no coverage.
struct MinimiseJob {
  using Answer = Searched;
  std::string corpus{};
};

struct Shrunk {
  Sequence calls{};
  RunOptions options{};
  Outcome outcome{};
};

// Shrinks the calls, if they fail, until either limit is reached.
struct ShrinkJob {
  using Answer = Shrunk;
  Sequence calls{};
  RunOptions options{};
  double work_seconds = 0;  // of a WorkClock
  double real_seconds = 0;
};

}  // namespace heapwright

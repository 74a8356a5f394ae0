// What the command and its workers say to each other. Both come from one build, so nothing here is
// a stored format.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "checker/executor.hpp"
#include "fuzz/shrinker.hpp"

namespace heapwright {

// A worker reads jobs from, and writes events to, this socket.
inline constexpr int kWorkerChannel = 3;

// As the name in a kDescribe job: the traits are to be taken from the adapter's
// heapwright_describe.
inline constexpr const char* kAskThePool = "?";

enum class Task : std::uint8_t {
  kDescribe,  // the first job of every worker
  kReplay,    // runs `calls` in a fresh state
  kExplain,   // likewise, and gathers clues
  kFilm,      // likewise, and notes where each block lies
  kShrink,    // shrinks `calls` for up to `seconds`, if they fail
  kTime,      // runs `calls` with no checks
  kLatency,   // this and the next five are for bench; see stopwatch.hpp and workloads.hpp
  kResident,
  kRounds,
  kScale,  // among `max_calls` live blocks
  kTwoThreads,
  kCheckingCost,
  kExamine,   // runs `calls`, and shrinks them if they fail
  kCatchUp,   // runs what kExamine has put off
  kSweep,     // boundary sweeps and random sequences
  kExhaust,   // exhaustive search
  kMinimise,  // removes what is redundant from the corpus in `folders`
  kFuzz,      // libFuzzer; the last job of a worker
};

struct Job {
  Task task = Task::kDescribe;
  Traits traits{};     // kDescribe
  std::string name{};  // kDescribe: the library to load
  Sequence calls{};
  RunOptions options{};
  Level level = Level::kEdge;
  std::uint64_t seed = 0;
  double seconds = 0;  // 0 is no limit
  std::uint64_t max_calls = UINT64_MAX;
  std::vector<std::string> folders{};  // kFuzz: corpora; new inputs go to the first
};

// In order of how directly each points at the cause.
enum class ClueKind : std::uint8_t { kWrap, kBadTag, kBadWrite, kStopped, kLastWrite, kSuspect };

struct Clue {
  ClueKind kind = ClueKind::kStopped;
  std::size_t call = 0;
  std::string text{};
  Stack stack{};
};

struct Explanation {
  std::vector<Clue> clues;
  std::string output;                   // the end of what the allocator printed in the failing call
  std::vector<std::uint64_t> reached;   // blocks of code that the sequence ran
  std::vector<std::uint64_t> suspects;  // those of them that best predict a failure
  std::string library;                  // the file that the stacks' addresses are relative to
};

// The block that a call returned, if any, and where the heap ended after it.
struct Shot {
  std::uint64_t address = 0;
  std::uint64_t extent = 0;
  std::uint64_t header = 0;
  std::uint64_t footer = 0;
  std::uint64_t heap_end = 0;
};

struct Film {
  std::uint64_t heap_start = 0;
  std::vector<Shot> shots;
  std::vector<std::uint64_t> listed_after;  // for each of the listings, a number of calls
  std::vector<std::string> listings;        // of the free lists
};

enum class EventKind : std::uint8_t { kProgress, kFound, kDone, kRefused };

struct Event {
  EventKind kind = EventKind::kDone;
  std::string text{};  // why the target cannot be used, or what a search covered
  // The answer to kDescribe.
  Traits traits{};
  std::uint32_t ops = 0;
  bool has_checker = false;
  bool has_usable_size = false;
  std::vector<std::uint64_t> branches{};  // their addresses, if they are known
  // Since the last event.
  std::uint64_t checked_calls = 0;
  std::uint64_t sequences = 0;
  std::vector<std::uint64_t> new_branches{};
  // A result.
  Sequence calls{};
  RunOptions options{};
  Outcome outcome{};
  Explanation explanation{};
  double seconds = 0;
  std::vector<std::uint64_t> numbers{};
  std::vector<double> figures{};
  Film film{};
};

// Sending returns false, and receiving nothing, once the other side is gone.
bool send(int channel, const Job& job);
bool send(int channel, const Event& event);
std::optional<Job> receive_job(int channel);
std::optional<Event> receive_event(int channel);

}  // namespace heapwright

// Where an allocator's score goes, and what would win it back.
#pragma once

#include "bench/profile/messages.hpp"
#include "bench/replay/results.hpp"

namespace heapwright {

struct FunctionSteps {
  std::string function;
  double share = 0;
};

struct TraceAccount {
  const Trace* trace = nullptr;
  TraceResult result;
  TraceProfile profile;
  std::vector<FunctionSteps> functions{};  // the busiest first
  double lost_points = 0;                  // against a perfect result on this trace alone
};

struct Change {
  std::string name;    // for scripts
  std::string advice;  // a sentence
  std::string basis;   // how its worth was worked out
  double points = 0;
  std::optional<double> util{};  // of all traces, with this change alone
  double speedup = 1;            // of all calls
  Words traces{};                // that gain, the most first
};

struct ScoreAccount {
  Score score;                       // of `traces`
  std::vector<TraceAccount> traces;  // the worst first
  Words left_out;                    // each with the reason
  std::vector<Change> changes;       // the best first
};

}  // namespace heapwright

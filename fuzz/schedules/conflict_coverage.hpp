// Where the threads of a run met: at words that two of them touched, and at least one wrote.
#pragma once

#include <vector>

#include "fuzz/schedules/script.hpp"
#include "runtime/threads/step_log.hpp"

namespace heapwright {

// A pause that would let a later move of another thread come first.
struct Opening {
  std::uint64_t kind = 0;  // the same for all between the same two instructions
  unsigned doubt = 1;      // how many times less it promises than the best
  Pause pause;
};

struct ConflictCoverage {
  // Hashes, which are to a schedule what branches are to a sequence: which instructions met, and
  // which way a paused call went once a word had been changed behind its back.
  std::vector<std::uint64_t> features;
  // The same for a call that was paused just before an atomic update, with who changed the word.
  std::vector<std::uint64_t> contests;
  std::vector<Opening> openings;
};

ConflictCoverage conflict_coverage_of(const Script& script, const Performance& performance,
                                      std::span<const Step> steps, Random& random);

}  // namespace heapwright

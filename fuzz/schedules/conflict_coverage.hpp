// The conflicts of a run: pairs of steps by two threads on one word, of which at least one wrote.
#pragma once

#include <vector>

#include "fuzz/schedules/script.hpp"
#include "runtime/threads/step_log.hpp"

namespace heapwright {

// A pause that would let a later move of another thread come first.
struct PauseSite {
  std::uint64_t kind = 0;  // the same for all between the same two instructions
  unsigned penalty = 1;    // it is tried this many times less often than the best
  Pause pause;
};

struct ConflictCoverage {
  // Hashes, which are to a schedule what branches are to a sequence: which instructions conflict,
  // and which way a paused call went after another thread had changed a word.
  std::vector<std::uint64_t> features;
  // The same for a call that was paused just before an atomic update, with who changed the word.
  std::vector<std::uint64_t> atomic_races;
  std::vector<PauseSite> sites;
};

// Each thread's next step on each word, while the log is read backwards. It is a hash table that is
// reused from run to run. A collision only hides a conflict.
class NextSteps {
 public:
  struct Entry {
    std::uint64_t word = 0;
    std::uint64_t run = 0;
    // One more than the index in the log, or 0.
    std::array<std::uint32_t, kMaxNamedThreads> any{};
    std::array<std::uint32_t, kMaxNamedThreads> writing{};
  };

  void clear() { ++run_; }
  Entry& at(std::uint64_t word) {
    Entry& entry = entries_[(word * 0x9e3779b97f4a7c15) >> (64 - kBits)];
    if (entry.word != word || entry.run != run_) entry = {word, run_};
    return entry;
  }

 private:
  static constexpr unsigned kBits = 13;

  std::vector<Entry> entries_ = std::vector<Entry>(std::size_t{1} << kBits);
  std::uint64_t run_ = 0;
};

ConflictCoverage conflict_coverage_of(const Script& script, const Rendering& rendering,
                                      std::span<const Step> steps, NextSteps& next_steps,
                                      Random& random);

}  // namespace heapwright

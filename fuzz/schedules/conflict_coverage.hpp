// The conflicts of a run: pairs of steps by two threads on one word, of which at least one wrote.
#pragma once

#include <bit>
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
};

// Each thread's next step on each word, while the log is read backwards. It is a hash table that is
// reused from run to run. A collision hides a conflict, or very rarely makes one up.
class NextSteps {
 public:
  // Makes the step at `index` its thread's next one. Before that, calls `visit` with the index of
  // each other thread's next step that it conflicts with.
  template <typename Visit>
  void add(const Step& step, std::uint32_t index, Visit visit) {
    const std::uint64_t hash = word_at(step.address) * 0x9e3779b97f4a7c15;
    const std::size_t slot = hash >> (64 - kBits);
    Users& users = users_[slot];
    if (const auto tag = static_cast<std::uint16_t>(hash >> 32); users.tag != tag) users = {tag};
    Indices& next = indices_[slot];
    const auto own = static_cast<std::uint8_t>(1U << (step.thread - 1U));
    for (unsigned others = (step.writes() ? users.all : users.writers) & ~unsigned{own};
         others != 0; others &= others - 1)
      visit((step.writes() ? next.any
                           : next.writing)[static_cast<unsigned>(std::countr_zero(others))]);
    users.all |= own;
    next.any[step.thread - 1U] = index;
    if (!step.writes()) return;
    users.writers |= own;
    next.writing[step.thread - 1U] = index;
  }
  void clear() { std::ranges::fill(users_, Users{}); }

  // Two 32-bit fields are often side by side. A wider access goes by its start.
  static std::uint64_t word_at(std::uint64_t address) { return address / 4; }

 private:
  static constexpr unsigned kBits = 13;

  // A bit for each thread. Most steps read nothing else, so it is apart and stays in the cache.
  struct Users {
    std::uint16_t tag = 0;
    std::uint8_t all = 0;
    std::uint8_t writers = 0;
  };
  static_assert(kMaxNamedThreads <= 8);
  struct Indices {
    std::array<std::uint32_t, kMaxNamedThreads> any;
    std::array<std::uint32_t, kMaxNamedThreads> writing;
  };

  std::vector<Users> users_ = std::vector<Users>(std::size_t{1} << kBits);
  std::vector<Indices> indices_ = std::vector<Indices>(std::size_t{1} << kBits);
};

ConflictCoverage conflict_coverage_of(const Script& script, const Rendering& rendering,
                                      std::span<const Step> steps, NextSteps& next_steps);
// There is one for nearly every step, so they are only worked out for a script that is to be
// paused.
std::vector<PauseSite> pause_sites_of(const Script& script, const Rendering& rendering,
                                      std::span<const Step> steps, NextSteps& next_steps,
                                      Random& random);

}  // namespace heapwright

// For each term that may be a guess: the values that ask less of an allocator.
#pragma once

#include <functional>
#include <span>

#include "subjects/guesses/trials.hpp"

namespace heapwright {

// A sequence that has gone wrong under the subject's contract.
struct Suspicion {
  const Subject& subject;
  const Sequence& calls;
  const Outcome& outcome;
  Trials& trials;  // under that contract
  const Contract& contract = subject.contract;

  bool is(Kind kind) const { return outcome.failure && outcome.failure->kind == kind; }
};

// An assertion or an exit says that the author has ruled the call out. A wild access does not.
bool is_stopped_on_purpose(const Outcome& outcome);

struct WeakerValue {
  std::string reading;  // what it says of the allocator: "it takes 1 MiB once"
  std::function<void(Subject&)> apply;
  // The plainest calls that tell the two values apart. An allocator that was written for the
  // weaker one fails here too, and one with an ordinary fault seldom does.
  std::vector<Sequence> witnesses;
  // Where the guess is that there is no limit: a number that a setting can hold the allocator to.
  std::uint64_t denial = 0;
};

using WeakerValues = std::vector<WeakerValue>;

struct GuessedTerm {
  std::string_view name;  // as in heapwright.toml
  // Those that might explain the suspicion, the strongest first.
  WeakerValues (*weaker_values)(const Suspicion&);
  // Its witnesses have to be checked for alignment, or by the allocator's own checker.
  bool needs_all_oracles = false;
};

// In the order in which they are tried.
std::span<const GuessedTerm> guessed_terms();

// Sequences that meet most terms at once. They run as a target is loaded, so that every command
// holds it to the same contract.
std::vector<Sequence> opening_sequences(const Contract& contract);

}  // namespace heapwright

// One of our own allocators with a fault planted in a copy of its source.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

struct Mutant {
  std::string name;
  std::string kind;
  std::string target;  // segregated, preload, pool, a textbook design with its options, or a path
  std::string file{};  // empty for a control, which has no fault
  std::string text{};  // of that file
  bool is_structural = false;  // it breaks a rule of mm_check, and harms no client
  std::size_t line = 0;        // of a mechanical one's change
  bool is_users = false;
};

// Those of the lists in fuzz/mutants. Throws if an edit does not apply in exactly one place.
std::vector<Mutant> planted_mutants();
std::vector<Mutant> controls();

// One for each operator, constant and statement of the production heap and of the textbook
// designs, in an order set by the seed. The two take turns.
std::vector<Mutant> mechanical_mutants(std::uint64_t seed);
// The same for a source of the user's, with the macros that it defines.
std::vector<Mutant> mechanical_mutants_of(const fs::path& source, std::uint64_t seed);

// Builds it as a user's source would be. Throws InputError if that fails.
Subject load_mutant(const Mutant& mutant);

}  // namespace heapwright

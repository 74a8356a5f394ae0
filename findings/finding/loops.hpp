// Finds the stretches of a sequence that are one body of calls over and over.
#pragma once

#include "checker/contract/contract.hpp"

namespace heapwright {

struct Loop {
  std::size_t body = 1;  // calls
  std::size_t rounds = 1;

  std::size_t length() const { return body * rounds; }
};

// The longest that starts at `begin` and stays before `end`, in which slots and sizes go in even
// steps. One that is too short to be worth it comes back as a single call.
Loop loop_at(const Sequence& calls, std::size_t begin, std::size_t end);

// "for (i = 0; i < 300; i++) p[2 * i + 1] = malloc(24)"
std::string text_of(const Loop& loop, const Sequence& calls, std::size_t begin,
                    const Contract& contract);

}  // namespace heapwright

// The allocator's interface as a RapidCheck state machine. Its model only knows which blocks are
// live; whether the results are right is for the executor and its shadow model to say.
#pragma once

#include <functional>
#include <string>

#include "fuzz/search_space.hpp"
#include "fuzz/sweeps.hpp"

namespace heapwright {

// Makes a call, and returns what went wrong, or nothing.
using CallSink = std::function<std::string(const Call&)>;

// For use inside a RapidCheck property, which fails, and shrinks, if a call does.
void run_heap_machine(const SearchSpace& space, CallSink sink);

// Only draws the machine's sequences, for a target in another process.
void generate_with_rapidcheck(const SearchSpace& space, std::uint64_t seed, unsigned count,
                              const SequenceSink& sink);

}  // namespace heapwright

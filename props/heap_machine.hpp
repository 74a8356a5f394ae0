// The allocator's interface as a RapidCheck state machine. Its model only knows which blocks are
// live; whether the results are right is for the executor and its shadow model to say.
#pragma once

#include <functional>
#include <string>

#include "fuzz/sequences/search_space.hpp"

namespace heapwright {

class Executor;

// Returns false to stop.
using SequenceSink = std::function<bool(const Sequence&)>;

// For use inside a RapidCheck property, which fails, and shrinks, if a call does.
void run_heap_machine(Executor& executor, Level level);
// The same in a sequence that the caller has begun, and will finish.
void drive_heap_machine(Executor& executor, Level level);

// RapidCheck's account of how a property fails, with the seed; or nothing if it holds.
std::string find_counterexample(const std::function<void()>& property, std::uint64_t seed,
                                int cases);

// Only draws the machine's sequences, for a target in another process. What the sink throws ends
// the drawing and reaches the caller.
void generate_with_rapidcheck(const SearchSpace& space, std::uint64_t seed, unsigned count,
                              const SequenceSink& sink);

}  // namespace heapwright

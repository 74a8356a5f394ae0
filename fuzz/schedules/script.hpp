// Threads' calls in one order, some of them paused while others run. Unlike a Program with its
// Schedule, a script stays much the same run when a little of it is changed.
#pragma once

#include "fuzz/schedules/program.hpp"

namespace heapwright {

struct Move {
  std::uint64_t thread = 1;
  Call call{};
  std::uint32_t pause = 0;  // the step before which it stops, if any
  std::size_t window = 0;   // the moves that run in the meantime, unless one has to wait for it
};
using Script = std::vector<Move>;

struct Performance {
  Sequence lines;
  std::vector<std::size_t> moves;  // for each line, the one that starts or goes on there
};

Performance performance_of(const Script& script);

// The indices of the moves that have one.
std::vector<std::size_t> pauses_in(const Script& script);

// Without its forks and refusals, which a script does not have.
Script script_of(const Program& program);

// Threads come and go, with a call or two each.
Script random_relay(const SearchSpace& space, Random& random);

// A few calls more or less, most often while one is paused.
Script varied(Script script, const SearchSpace& space, Random& random);

// One call more or less while one is paused, and then perhaps calls that bring damage to light.
Script contested(Script script, const SearchSpace& space, Random& random);

// The move stops before that step, at least until `rival` is over. If that is the move itself,
// each other thread allocates in the meantime.
struct Pause {
  std::size_t move = 0;
  std::uint32_t step = 0;
  std::size_t rival = 0;
};

// Its thread's moves up to the rival are dropped. Calls may be added to bring damage to light.
Script with_pause(Script script, const Pause& pause, const SearchSpace& space, Random& random);

}  // namespace heapwright

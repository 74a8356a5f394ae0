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

struct Rendering {
  Sequence lines;
  std::vector<std::size_t> moves;  // for each line, the one that starts or goes on there
};

Rendering render(const Script& script, const SearchSpace& space);

// The indices of the moves that have a pause.
std::vector<std::size_t> pauses_in(const Script& script);

// The program's calls in order, without forks and refusals.
Script script_of(const Program& program);

// One that `render` turns into these lines again, if they have come from it.
Script script_of(const Sequence& lines);

// Threads come and go, with a call or two each.
Script random_thread_churn(const SearchSpace& space, Random& random);

// Adds, removes or changes a few calls, most often while another call is paused.
Script mutated(Script script, const SearchSpace& space, Random& random);

// Adds or removes one call during a pause, which the script has to have.
Script mutated_in_pause(Script script, const SearchSpace& space, Random& random);

// The move stops before that step, at least until `rival` is over. If that is the move itself,
// each other thread allocates in the meantime.
struct Pause {
  std::size_t move = 0;
  std::uint32_t step = 0;
  std::size_t rival = 0;
};

// The paused thread's moves up to the rival are dropped. Calls may be added to expose any damage.
Script with_pause(Script script, const Pause& pause, const SearchSpace& space, Random& random);

}  // namespace heapwright

// A few calls for each of a few threads, and the sequences that their schedules come to.
#pragma once

#include <optional>
#include <vector>

#include "fuzz/sequences/search_space.hpp"
#include "support/random.hpp"

namespace heapwright {

struct ThreadCall {
  std::uint64_t thread = 1;
  Call call{};
};

inline bool is_on_one_block(const Call& one, const Call& other) {
  return info(one.op).has_slot && info(other.op).has_slot && one.slot == other.slot;
}

// The parts run one after the other, and only the calls of `together` are interleaved. A call waits
// for those before it on the same block, as a program that hands blocks on has to.
struct Program {
  std::optional<Call> pool;  // its `limit` line
  std::vector<ThreadCall> before;
  std::vector<ThreadCall> together;
  std::vector<ThreadCall> after;  // to expose any damage
  std::uint64_t threads = 2;
};

// A size of which few blocks fill a slab, so that few calls reach the paths that threads share.
std::uint64_t slab_filling_size(const SearchSpace& space, Random& random);
// How many blocks of that size to take or free at once.
std::uint64_t burst_of(std::uint64_t size, Random& random);

// Its calls have one or two sizes, since threads only conflict where they share a list.
Program random_program(const SearchSpace& space, Random& random);

// The shape of most races: one call of the last thread, and a few of another in the middle of it.
Program random_race_template(const SearchSpace& space, Random& random);

// Thread 2 fills slabs and goes on allocating, while thread 1 frees its oldest blocks.
Program random_hand_over(const SearchSpace& space, Random& random);

// The thread gives way to all others before a step of a call, or with step 0 before the call. The
// steps of a call that has been preempted before count from where it went on.
struct Preemption {
  std::size_t call = 0;  // in `together`
  std::uint32_t step = 0;
};

// Of the threads that can run, the first in `priorities` does.
struct Schedule {
  std::vector<std::uint64_t> priorities;
  std::vector<Preemption> preemptions{};
};

struct Interleaving {
  static constexpr std::size_t kNoCall = SIZE_MAX;

  Sequence lines;
  std::vector<std::size_t> calls;  // for each line, the one of `together` that runs on it
  std::size_t settled = 0;         // the lines up to the last preemption
  std::size_t end = 0;             // of the lines of `together`
};

Interleaving interleave(const Program& program, const Schedule& schedule);

}  // namespace heapwright

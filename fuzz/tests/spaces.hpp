// Search spaces for properties: every kind of contract, with any set of operations.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <algorithm>

#include "fuzz/sequences/search_space.hpp"
#include "support/random.hpp"
#include "traces/sequence.hpp"

namespace heapwright {

inline SearchSpace space_without(std::initializer_list<Op> missing) {
  SearchSpace space{{}, OpSet((std::uint64_t{1} << kOps.size()) - 1)};
  for (const Op op : missing) space.ops.remove(op);
  return space;
}

inline SearchSpace threaded_pool() {
  SearchSpace space = space_without({Op::kFork, Op::kForkParent, Op::kProcessors, Op::kRefuse});
  space.contract.supplier.state(Supplier::kCaller);
  space.contract.heap_limit.state(kGiB);
  return space;
}

// Only malloc, a pool's length and the naming and pausing of threads are sure to be there.
inline SearchSpace random_space(Random& random) {
  SearchSpace space = random.percent(30) ? threaded_pool() : space_without({});
  space.level = random.among({Level::kCore, Level::kExhaustion, Level::kEdge});
  if (random.percent(30)) space.contract.max_request.state(random.up_to_bits(12));
  if (random.percent(70)) space.ops = OpSet(space.ops.bits() & random.bits());
  for (const Op op : {Op::kMalloc, Op::kLimit, Op::kThread, Op::kPause}) space.ops.add(op);
  return space;
}

inline bool has_only(const Sequence& calls, OpSet ops) {
  return std::all_of(calls.begin(), calls.end(),
                     [&](const Call& call) { return ops.has(call.op); });
}

}  // namespace heapwright

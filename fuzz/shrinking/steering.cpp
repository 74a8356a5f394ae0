#include "fuzz/shrinking/steering.hpp"

#include <bit>

#include "fuzz/shrinking/blockers.hpp"
#include "traces/sequence.hpp"

namespace heapwright {

OpSet special_ops_in(const Sequence& calls) {
  OpSet ops;
  for (const Call& call : calls) ops.add(call.op);
  ops.remove(Op::kMalloc);
  ops.remove(Op::kFree);
  return ops;
}

Steering::EdgeCase Steering::case_of(const Call& call) const {
  const Edge edge = edge_of(call, size_max_);
  const std::uint64_t bytes = requested_bytes(call);
  return {call.op, edge, edge == Edge::kHuge ? 64 - std::countl_zero(bytes / 2 + bytes / 4) : 0};
}

void Steering::learn(const Sequence& found, const Counterexample& shrunk) {
  checker_fails_ |= shrunk.failure.in_checker;
  usable_size_lies_ |= shrunk.failure.kind == Kind::kUsableSize;
  if (may_be_a_blocker(shrunk)) blockers_.push_back(shrunk.failure);
  if (shrunk.failure.level != Level::kEdge) {
    suspect_ops_ = OpSet(suspect_ops_.bits() | special_ops_in(shrunk.calls).bits());
    return;
  }
  for (const Sequence* calls : {&found, &shrunk.calls}) {
    for (const Call& call : *calls) {
      if (edge_of(call, size_max_) != Edge::kNone) faulty_edges_.insert(case_of(call));
    }
  }
}

// One call can have two faults, so each suspect is still tried in some of the sequences.
OpSet Steering::ops_to_avoid(Random& random) const {
  return OpSet(suspect_ops_.bits() & (random.bits() | random.bits()));
}

void Steering::overlook(RunOptions& options) const {
  if (usable_size_lies_) options.use_usable_size = false;
  for (const Failure& blocker : blockers_)
    options = overlooking(blocker, options).value_or(options);
}

void Steering::apply(Sequence& calls, RunOptions& options, Random& random) const {
  if (checker_fails_ && random.percent(90)) options.own_checker = Checking::kNever;
  if ((usable_size_lies_ || !blockers_.empty()) && random.percent(90)) overlook(options);
  const OpSet avoided = ops_to_avoid(random);
  if (faulty_edges_.empty() && avoided == OpSet()) return;
  const auto is_avoided = [&](const Call& call) {
    return avoided.has(call.op) ||
           (edge_of(call, size_max_) != Edge::kNone && faulty_edges_.contains(case_of(call)));
  };
  if (std::erase_if(calls, is_avoided) > 0) calls = normalised(calls);
}

}  // namespace heapwright

#pragma once

#include <set>
#include <tuple>

#include "checker/contract/run_options.hpp"
#include "fuzz/shrinking/shrinker.hpp"
#include "support/random.hpp"

namespace heapwright {

// Steers a search round the faults that it has found, so that they do not hide others.
class Steering {
 public:
  explicit Steering(const Contract& contract) : size_max_(contract.size_max()) {}

  // `found` is the counterexample with calls removed but none changed, and `shrunk` the final one.
  void learn(const Sequence& found, const Counterexample& shrunk);

  void apply(Sequence& calls, RunOptions& options, Random& random) const;
  OpSet ops_to_avoid(Random& random) const;
  // Turns off the checks that are known to fail on any calls.
  void overlook(RunOptions& options) const;

 private:
  // An edge call, with its size rounded to the nearest power of two.
  using EdgeCase = std::tuple<Op, Edge, int>;
  EdgeCase case_of(const Call& call) const;

  std::uint64_t size_max_;
  std::set<EdgeCase> faulty_edges_;
  OpSet suspect_ops_;
  bool checker_fails_ = false;
  bool usable_size_lies_ = false;
  std::vector<Failure> blockers_;
};

// The calls in a sequence other than malloc and free.
OpSet special_ops_in(const Sequence& calls);

}  // namespace heapwright

// Sequences like a failing one, of which some fail and some pass. A spectrum is made of their runs.
#pragma once

#include "fuzz/shrinking/shrinker.hpp"
#include "support/random.hpp"

namespace heapwright {

class Neighbours {
 public:
  static constexpr unsigned kMostSamples = 1500;

  // Only kPasses and kFailsAlike belong in a spectrum: the other failures may be another fault's.
  enum class Result : std::uint8_t { kPasses, kFailsAlike, kFailsOtherwise, kUnusable };

  Neighbours(const Counterexample& example, const Contract& contract)
      : example_(example), space_{contract, contract.ops, example.failure.level} {}

  // A mutant of the example, or a random sequence. Empty if that came to nothing new.
  Sequence sample();
  Result classify(const Outcome& outcome) const;
  const SearchSpace& space() const { return space_; }

 private:
  Sequence random_calls();
  bool is_foreign_edge_case(const Call& call) const;
  void add_aftermath(Sequence& calls);
  void scale_sizes(Sequence& calls);
  void vary_pool(Sequence& calls);

  const Counterexample& example_;
  SearchSpace space_;
  Random random_{1};
};

}  // namespace heapwright

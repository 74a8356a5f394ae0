// Makes a failing sequence as short and as plain as it can be.
#pragma once

#include <functional>
#include <optional>

#include "checker/contract/failure.hpp"
#include "fuzz/sequences/mutator.hpp"

namespace heapwright {

struct Counterexample {
  Sequence calls;
  Failure failure;
};

class Shrinker {
 public:
  using Run = std::function<std::optional<Failure>(const Sequence&)>;

  // Shrinking ends early, with the best so far, once `may_go_on` returns false.
  Shrinker(Counterexample start, const SearchSpace& space, Run run,
           std::function<bool()> may_go_on);

  // Removes calls. Unless there are very many, each that is left is as it was found.
  void remove_calls();
  // Removes and simplifies calls and lowers sizes until nothing more can go.
  void shrink();
  // Tries random edits round the result, which can lead out of a local minimum.
  void perturb(unsigned attempts);

  const Counterexample& best() const { return best_; }

 private:
  // Runs a candidate. If that fails in the same way and is simpler, it becomes the best.
  bool try_calls(const Sequence& calls);
  bool try_replacing(std::size_t index, std::size_t count, const Sequence& replacement);
  bool try_size(std::size_t index, std::uint64_t size, bool with_equals);
  void unroll_repeat();
  void remove_pairs();
  void merge_allocations();
  void simplify_call(std::size_t index);
  void lower_size(std::size_t index, bool with_equals);
  void lower_extra(std::size_t index);
  void shrink_schedule();
  void shrink_in_bulk();
  void shorten_repetitions();
  void remove_lives();
  void shrink_long();
  void refuse_instead_of_filling();
  void lower_limit();
  bool merge(std::size_t begin, std::size_t end);
  void merge_runs();
  void regroup();
  std::size_t length() const { return best_.calls.size(); }
  Sequence part(std::size_t begin, std::size_t end) const { return slice(best_.calls, begin, end); }

  Counterexample best_;
  const SearchSpace& space_;
  OpSet ops_;  // those of the space, and any others that the first counterexample has
  Run run_;
  std::function<bool()> may_go_on_;
  bool has_tried_long_ = false;
};

}  // namespace heapwright

// What an allocator is seen to do in a fresh heap, among the things that it is free not to do.
#pragma once

#include <set>

#include "runtime/executor/executor.hpp"

namespace heapwright {

// Each question starts the executor's sequence anew. After a failure, the answer is no.
class Habits {
 public:
  // `set_up` are the lines that say what heap it gets.
  Habits(Executor& executor, Sequence set_up);

  bool grants_when_fresh(const Call& request);
  // Whether two blocks, freed in that order, are handed out again as one.
  bool merges(std::uint64_t size, std::uint64_t other_size, bool frees_oldest_first);
  // Likewise for each size beside a smallest block, since blocks of some sizes may be kept apart.
  bool merges_all(const std::set<std::uint64_t>& sizes);
  // Whether it finds the only hole that fits, before or after this many that do not.
  bool finds_hole(std::size_t holes, bool lies_first, bool is_freed_first);
  // Likewise, in all four orders.
  bool searches_past(std::size_t holes);
  // Whether the request can get what a block gives up by shrinking.
  bool frees_tail(std::uint64_t size, std::uint64_t new_size, const Call& request);

  void replay(const Sequence& lines);
  // Returns the address that the line's request got, or 0.
  std::uint64_t play(const Call& line);

 private:
  struct Taken {
    Slot slot;
    std::uint64_t address;
  };

  Taken take(std::uint64_t size);
  // Takes all that the heap gives without growing, in large blocks first.
  void drain();

  Executor& executor_;
  Sequence set_up_;
  RunOptions options_;
  Slot slots_ = 0;
};

}  // namespace heapwright

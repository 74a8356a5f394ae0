#pragma once

#include <deque>

#include "traces/call.hpp"

namespace heapwright {

// Joins short sequences into one, each followed by frees of all its blocks. A library needs a new
// process for each run, and that takes as long as thousands of calls.
class Batch {
 public:
  // A limit would hold for all that follows it, and the other controls take long anyway.
  static bool can_hold(const Sequence& calls);

  void add(const Sequence& calls);
  bool empty() const { return parts_.empty(); }
  bool is_full() const;
  std::size_t size() const { return parts_.size(); }

  Sequence joined() const;
  // Drops the parts up to the one that holds this call of the joined sequence.
  void drop_through(std::size_t call);

 private:
  std::deque<Sequence> parts_;
  std::size_t calls_ = 0;
};

}  // namespace heapwright

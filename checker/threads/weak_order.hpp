// Finds the memory order that a race lacks, by experiment: the atomics between the two accesses are
// played again, with one instruction made stronger.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "checker/threads/happens_before.hpp"

namespace heapwright {

struct PastAtomic {
  Atomic atomic;
  Origin origin;  // its pc is 0 unless the source states its order
};

// An atomic that has to release, or else to acquire.
struct WeakOrder {
  PastAtomic past;
  bool lacks_release = false;
};

// What would make an access of thread `from`, just before `between`, happen before one of thread
// `to` just after it: one stronger order, or else a chain of releases or of acquires, or else one
// of each on one location. Empty if none would. One that `is_known` to be too weak is tried first.
std::vector<WeakOrder> find_weak_orders(std::span<const PastAtomic> between, unsigned from,
                                        unsigned to,
                                        const std::function<bool(const WeakOrder&)>& is_known);

}  // namespace heapwright

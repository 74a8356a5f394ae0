#pragma once

#include "heapwright/mm.h"
#include "runtime/loading/target.hpp"
#include "runtime/system/fitting.hpp"

namespace heapwright {

// The functions of mm.h that every built-in allocator has, from whichever one is linked in.
EntryPoints mm_entry_points();

inline EntryPoints production_entry_points() {
  EntryPoints entry = mm_entry_points();
  entry.memalign = mm_memalign;
  return entry;
}

// For an executor outside a worker. Fitting tries arenas, so the first call must come before any.
inline Target production_target() {
  static const Contract contract = [] {
    Contract fitted;
    fit_to_machine(fitted);
    return fitted;
  }();
  Target target{contract, production_entry_points()};
  target.contract.ops = target.operations();
  return target;
}

}  // namespace heapwright

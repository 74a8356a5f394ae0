#pragma once

#include "checker/memory/fitting.hpp"
#include "checker/model/target.hpp"
#include "heapwright/mm.h"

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
  static const Traits traits = [] {
    Traits fitted;
    fit_to_machine(fitted);
    return fitted;
  }();
  return {traits, production_entry_points()};
}

}  // namespace heapwright

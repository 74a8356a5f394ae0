#pragma once

#include "checker/model/target.hpp"
#include "heapwright/mm.h"

namespace heapwright {

// The functions of mm.h that every built-in allocator has, from whichever one is linked in.
EntryPoints mm_entry_points();

inline Target production_target() {
  Target target{{}, mm_entry_points()};
  target.entry.memalign = mm_memalign;
  return target;
}

}  // namespace heapwright

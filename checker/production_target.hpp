#pragma once

#include "checker/target.hpp"

namespace heapwright {

// The allocator of mm.h, over the arena's memlib, with mm_check as its checker.
Target production_target();

}  // namespace heapwright

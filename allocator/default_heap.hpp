#pragma once

#include "allocator/heap.hpp"

namespace heapwright::mm {

// The heap behind the functions of mm.h.
const Heap& default_heap();

}  // namespace heapwright::mm

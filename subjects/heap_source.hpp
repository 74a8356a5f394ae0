// Where an allocator gets its memory, as far as its code tells.
#pragma once

#include "subjects/interface/interface.hpp"
#include "subjects/interface/memlib.hpp"
#include "subjects/interface/static_heap.hpp"

#include "checker/contract/contract.hpp"

namespace heapwright {

struct HeapSource {
  Supplier supplier = Supplier::kMemlib;
  Supply supply;
  StaticHeap static_heap;  // its own, or its memlib's
  bool sbrk_takes_int = false;
  // Its memlib may take a whole heap at once, which only running that can tell.
  bool needs_probe = false;

  bool is_static() const { return supplier == Supplier::kCaller && static_heap.bytes != 0; }
};

// `reached` is all that the interface leads to. Throws InputError if there seems to be no memory.
HeapSource find_heap_source(const std::vector<Unit>& units, const std::set<std::string>& reached,
                            const Interface& interface, const Memlib& memlib,
                            const Settings& settings);

}  // namespace heapwright

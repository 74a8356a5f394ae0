// The adapter for a class, an arena or a pool, in its own language and with its own types.
#pragma once

#include "checker/contract/shape.hpp"
#include "subjects/shapes/reading.hpp"

namespace heapwright {

struct AdapterValues {
  bool is_cxx = false;
  bool has_pool = false;
  std::uint64_t length = 0;     // for an allocator that is told a size, and finds its own memory
  std::uint64_t size_unit = 1;  // as ShapeTerms::size_unit, or the size of a fixed block
};

// It follows the allocator's source, and needs no header. A worker and a reproducer have the same.
std::string adapter_for(const ShapeReading& reading, const AdapterValues& values);

// Its calls as a finding shows them.
Spellings spellings_of(const ShapeReading& reading);

}  // namespace heapwright

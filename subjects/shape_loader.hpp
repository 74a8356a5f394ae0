// Makes a subject of a class, an arena, a fixed pool or an offset allocator.
#pragma once

#include "subjects/project/assembly.hpp"
#include "subjects/shapes/reading.hpp"

namespace heapwright {

// Whether the first unit is an adapter with functions that a malloc's adapter never has.
bool is_adapter_of_a_shape(const Unit& unit);

// Without a reading, the first unit is such an adapter. Throws InputError.
Subject load_shape(Subject blank, Project& project, Assembly assembly,
                   std::optional<ShapeReading> reading);

}  // namespace heapwright

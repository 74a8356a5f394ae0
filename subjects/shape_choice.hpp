// Decides whether a source is read as a malloc and a free, or as a class, an arena or a pool.
#pragma once

#include "subjects/project/assembly.hpp"
#include "subjects/shapes/reading.hpp"

namespace heapwright {

// Nothing if it is better read as a malloc and a free. Throws InputError.
std::optional<ShapeReading> shape_in(const Assembly& assembly, const Settings& settings,
                                     const TargetOptions& options);

}  // namespace heapwright

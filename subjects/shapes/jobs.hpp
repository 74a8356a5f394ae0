// Gives each job of one type to the function that fits it best.
#pragma once

#include "subjects/shapes/reading.hpp"

namespace heapwright {

// Nothing if the type is no allocator. Throws InputError for a setting that does not fit it.
std::optional<ShapeReading> assign_jobs(const AllocatorType& type, const Settings& settings);

}  // namespace heapwright

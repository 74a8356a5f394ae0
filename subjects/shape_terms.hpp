// From the reading of a class, an arena or a pool to the terms of its contract.
#pragma once

#include "subjects/interface/static_heap.hpp"
#include "subjects/shapes/reading.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Whether any of these symbols takes memory from the system, from malloc or from operator new.
bool asks_for_memory(const std::set<std::string>& symbols);

// The lengths of its heap. There is no reading of an adapter.
void guess_heap(const ShapeReading* reading, Contract& contract);

// The bytes that its sizes count, or those of its fixed block, as far as its types tell.
std::uint64_t first_unit_of(const ShapeReading& reading, const Settings& settings);
// For one that counts in pages or in orders: the distance between its smallest blocks. Otherwise 0.
std::uint64_t measured_unit(const ShapeReading& reading, const Subject& subject);

// What its types and names say.
void apply_reading(const ShapeReading& reading, std::uint64_t unit, Contract& contract);
// A name such as `release` may mean a reset or the allocator's end, and a trial tells which.
bool is_ended_by_its_reset(const ShapeReading& reading, const Subject& subject);
// Finds out by plain calls whether its free makes memory usable again, with a note if not.
void weigh_habits(const ShapeReading& reading, Subject& subject);
// The same, for a free of this name. It has another way if it has a reset, or ignores its block.
void weigh_reuse(const std::string& free, bool has_another_way, Subject& subject);
// With no trial, unless the settings say otherwise.
void take_for_an_arena(const std::string& free, Subject& subject);

// "an arena of type Scratch, on malloc, 16-byte alignment"
std::string kind_of_shape(const ShapeReading* reading, const Contract& contract,
                          const StaticHeap& array);
std::string calls_of(const ShapeReading& reading);
// The public methods that no call of the harness leads to.
Words uncalled_methods(const ShapeReading& reading, const std::vector<Unit>& units);

}  // namespace heapwright

// What a source's class, arena or pool is, and how it is called.
#pragma once

#include "subjects/interface/interface.hpp"
#include "subjects/shapes/arguments.hpp"

namespace heapwright {

struct ShapeReading {
  AllocatorType type;
  Interface interface;
  Result result;
  std::string unclear{};  // why it cannot be started, if so
  Words passed_over{};    // the source's other classes that sound like allocators

  const Binding& malloc() const { return interface.bindings.at(Job::kMalloc); }
  bool has(Job job) const { return interface.find(job) != nullptr; }
  // Whether its constructor or its init is passed this.
  bool starts_with(std::string_view placeholder) const;
  // That of its malloc's parameter. Empty if no parameter is passed just the size.
  std::string name_of_size() const;
  // Its results are numbers that are no addresses.
  bool gives_offsets() const { return result.is_number && !starts_with("$pool"); }
  bool has_fixed_blocks() const { return !malloc().takes("$size") || starts_with("$block_size"); }
  // It has nothing that the functions of a malloc lack.
  bool is_a_plain_malloc() const;
};

// Nothing if the first unit has no such allocator. `wanted` is its type, or empty. Throws
// InputError if there are several, or if it is not clear how to start it.
std::optional<ShapeReading> read_shape(const std::vector<Unit>& units, const Compiler& compiler,
                                       const Settings& settings, const std::string& wanted);

}  // namespace heapwright

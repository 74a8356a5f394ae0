// The types of a source that may be allocators, each with the functions that work on it.
#pragma once

#include "subjects/reading/unit.hpp"

namespace heapwright {

// What stands in for the T of a template, declared before any use of AllocatorType::spelling.
inline constexpr std::string_view kItemDeclaration = "struct hw_item { long words[3]; };\n";

struct AllocatorType {
  enum class Standard : std::uint8_t { kNone, kMemoryResource, kAllocator };

  std::string name;      // as --allocator-type takes it
  std::string spelling;  // as the source would; empty for functions on static data
  bool is_class = false;
  bool is_complete = false;  // an object of it can be declared
  Standard standard = Standard::kNone;
  // Its methods, or the C functions that may belong to it.
  std::vector<Function> functions{};
  std::vector<Function> constructors{};
  std::string destructor{};  // its place, if the author has written one
  Words bases{};

  // Without its namespaces.
  std::string bare_name() const { return name.substr(name.rfind(':') + 1); }
  // Whether this is the type, or points or refers to it.
  bool is_handle(const Type& type) const;
};

// Those of the first unit with a function that sounds like one that allocates. `wanted` is a name,
// perhaps with template arguments, or empty. `malloc` names such a function, or is empty. Throws
// InputError if the wanted type cannot be read.
std::vector<AllocatorType> allocator_types_in(const std::vector<Unit>& units,
                                              const Compiler& compiler, const std::string& wanted,
                                              const std::string& malloc);

}  // namespace heapwright

// What a crate defines, as the compiler has read it: from the JSON of rustdoc.
#pragma once

#include <set>

#include "subjects/rust/rust_type.hpp"
#include "support/files.hpp"

namespace heapwright {

struct RustParameter {
  std::string name;
  RustType type;
};

// One that can be called from outside the crate. An associated constant counts as a function.
struct RustFunction {
  std::string name;
  std::optional<RustType> receiver{};
  std::vector<RustParameter> parameters{};
  RustType result{"()"};
  bool is_unsafe = false;
  bool is_constant = false;
  std::string trait{};  // its path; empty for an inherent function
  RustType owner{};     // what its `impl` is for
  std::set<std::string> owners_parameters{};
  std::string place{};  // "file:line", if that is known
};

struct GenericParameter {
  std::string name;
  bool is_constant = false;
  std::optional<RustType> fallback{};  // its default
  std::set<std::string> bounds{};      // the ids of the crate's own traits
};

// A struct, an enum or an alias.
struct RustItem {
  std::string id;
  std::string name;
  std::string path{};  // the shortest public one; empty if there is none
  std::size_t lifetimes = 0;
  std::vector<GenericParameter> generics{};
  std::optional<RustType> aliased{};
  bool is_unit = false;
  std::vector<RustType> fields{};
  std::set<std::string> traits{};  // the ids of those that it implements
  std::optional<RustType> deref_target{};
  std::vector<RustFunction> functions{};
};

inline constexpr const char* kGlobalAllocTrait = "core::alloc::GlobalAlloc";
inline constexpr const char* kAllocatorTrait = "core::alloc::Allocator";

struct CrateApi {
  std::string name;
  std::map<std::string, RustItem> items;  // by id
  std::set<std::string> accessors;        // the functions with a body of one line
  std::string examples;                   // text that may show how its generic types are used

  const RustItem* item_of(const RustType& type) const;
  // As source text outside the crate.
  std::string text_of(const RustType& type) const;
  // With the ids of public types filled in by their names, and no aliases.
  RustType resolved(RustType type) const;
};

// Relative paths of sources start at `folder`. With an empty one, lines are taken to mean nothing.
// Throws InputError for a format that is not understood.
CrateApi read_crate_api(const std::string& json, const fs::path& folder);

}  // namespace heapwright

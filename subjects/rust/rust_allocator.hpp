// Finds the allocators among a crate's types, and writes the Rust that calls one.
#pragma once

#include "subjects/interface/names.hpp"
#include "subjects/rust/construction.hpp"
#include "subjects/settings/settings.hpp"

namespace heapwright {

struct RustCall {
  RustFunction function;
  std::string text;      // an expression
  std::string spelling;  // for findings, with the placeholders of Spellings
};

struct RustAllocator {
  std::string type;  // as source text
  Construction start;
  // Job::kMalloc and kFree, and kCalloc and kRealloc if it has them.
  std::map<Job, RustCall> calls;
  bool takes_alignment = false;
  bool rules_out_zero = false;  // as GlobalAlloc does
  Words relatives{};            // the other types that are built on the same allocator

  // The type `Tested`, and functions for it: start, allocate, deallocate, allocate_zeroed and
  // reallocate. The worker and the reproducers share this text.
  std::string source(const std::string& crate) const;
  // The names of the functions that are called.
  std::string summary() const;
};

// The ways to run the crate's allocator, the likeliest first; the compiler has the last word.
// `wanted` is a type as a user writes it, or empty. Throws InputError if there is no way, and
// SeveralAllocators if the crate has some that have nothing to do with each other.
std::vector<RustAllocator> find_rust_allocators(const CrateApi& api, const std::string& wanted,
                                                const Settings& settings);

}  // namespace heapwright

// The functions that a replacement of libc's malloc may define, by their symbols.
#pragma once

#include <string>

#include "runtime/loading/target.hpp"

namespace heapwright {

// In a source that is linked into a worker, each of them is renamed to have this in front.
inline constexpr std::string_view kLinkedPrefix = "heapwright_entry_";
// The command sets these in a worker's environment: the shared library to load, and --prefix.
inline constexpr const char* kLibraryVariable = "HEAPWRIGHT_LIBRARY";
inline constexpr const char* kPrefixVariable = "HEAPWRIGHT_PREFIX";

// Calls `visit(symbol, member)` for each. Only C's own functions can have a prefix.
template <typename Visit>
void for_each_standard_function(const std::string& prefix, Visit visit) {
  visit(prefix + "malloc", &EntryPoints::malloc);
  visit(prefix + "free", &EntryPoints::free);
  visit(prefix + "realloc", &EntryPoints::realloc);
  visit(prefix + "calloc", &EntryPoints::calloc);
  visit(prefix + "memalign", &EntryPoints::memalign);
  visit(prefix + "aligned_alloc", &EntryPoints::aligned_alloc);
  visit(prefix + "posix_memalign", &EntryPoints::posix_memalign);
  visit(prefix + "valloc", &EntryPoints::valloc);
  visit(prefix + "pvalloc", &EntryPoints::pvalloc);
  visit(prefix + "reallocarray", &EntryPoints::reallocarray);
  visit(prefix + "free_sized", &EntryPoints::free_sized);
  visit(prefix + "free_aligned_sized", &EntryPoints::free_aligned_sized);
  visit(prefix + "malloc_trim", &EntryPoints::trim);
  visit(prefix + "malloc_usable_size", &EntryPoints::usable_size);
  visit("pthread_create", &EntryPoints::create_thread);
  if (!prefix.empty()) return;
  visit("_Znwm", &EntryPoints::new_plain);
  visit("_ZnwmSt11align_val_t", &EntryPoints::new_aligned);
  visit("_ZnwmRKSt9nothrow_t", &EntryPoints::new_nothrow);
  visit("_ZdlPv", &EntryPoints::delete_plain);
  visit("_ZdlPvm", &EntryPoints::delete_sized);
  visit("_ZdlPvSt11align_val_t", &EntryPoints::delete_aligned);
  visit("_ZdlPvmSt11align_val_t", &EntryPoints::delete_sized_aligned);
}

// Fills in those that the target's image has. Returns null, or why it cannot.
const char* bind_standard_functions(Target& target);

}  // namespace heapwright

// The functions that a replacement of libc's malloc may define, by their symbols.
#pragma once

#include <set>
#include <string>

#include "runtime/loading/target.hpp"

namespace heapwright {

// In a source that is linked into a worker, each of them is renamed to have this in front.
inline constexpr std::string_view kLinkedPrefix = "heapwright_entry_";
// A malloc may bring a checker of its heap, whose result is positive if that is consistent.
inline constexpr const char* kCheckerSymbol = "heapwright_check";
// The command sets these in a worker's environment: the shared library to load, and --prefix.
inline constexpr const char* kLibraryVariable = "HEAPWRIGHT_LIBRARY";
inline constexpr const char* kPrefixVariable = "HEAPWRIGHT_PREFIX";

// Calls `visit(symbol, member)` for each, and adds the operation if the function is the one that
// serves it. Only C's own functions can have a prefix.
template <typename Visit>
void for_each_standard_function(const std::string& prefix, Visit visit) {
  visit(prefix + "malloc", &EntryPoints::malloc, Op::kMalloc);
  visit(prefix + "free", &EntryPoints::free, Op::kFree);
  visit(prefix + "realloc", &EntryPoints::realloc, Op::kRealloc);
  visit(prefix + "calloc", &EntryPoints::calloc, Op::kCalloc);
  visit(prefix + "memalign", &EntryPoints::memalign, Op::kMemalign);
  visit(prefix + "aligned_alloc", &EntryPoints::aligned_alloc, Op::kAlignedAlloc);
  visit(prefix + "posix_memalign", &EntryPoints::posix_memalign, Op::kPosixMemalign);
  visit(prefix + "valloc", &EntryPoints::valloc, Op::kValloc);
  visit(prefix + "pvalloc", &EntryPoints::pvalloc, Op::kPvalloc);
  visit(prefix + "reallocarray", &EntryPoints::reallocarray, Op::kReallocArray);
  visit(prefix + "recalloc", &EntryPoints::recalloc, Op::kRecalloc);
  visit(prefix + "rezalloc", &EntryPoints::rezalloc, Op::kRezalloc);
  visit(prefix + "recallocarray", &EntryPoints::recallocarray, Op::kRecallocArray);
  visit(prefix + "free_sized", &EntryPoints::free_sized, Op::kFreeSized);
  visit(prefix + "free_aligned_sized", &EntryPoints::free_aligned_sized, Op::kFreeAlignedSized);
  visit(prefix + "malloc_trim", &EntryPoints::trim, Op::kTrim);
  visit(prefix + "malloc_usable_size", &EntryPoints::usable_size);
  visit("pthread_create", &EntryPoints::create_thread);
  visit(kCheckerSymbol, &EntryPoints::check);
  visit("heapwright_explain_check", &EntryPoints::explain_check);
  visit("heapwright_call", &EntryPoints::call, Op::kCall);
  if (!prefix.empty()) return;
  visit("_Znwm", &EntryPoints::new_plain, Op::kNew);
  visit("_ZnwmSt11align_val_t", &EntryPoints::new_aligned, Op::kNewAligned);
  visit("_ZnwmRKSt9nothrow_t", &EntryPoints::new_nothrow, Op::kNewNothrow);
  visit("_ZdlPv", &EntryPoints::delete_plain, Op::kDelete);
  visit("_ZdlPvm", &EntryPoints::delete_sized, Op::kDeleteSized);
  visit("_ZdlPvSt11align_val_t", &EntryPoints::delete_aligned);
  visit("_ZdlPvmSt11align_val_t", &EntryPoints::delete_sized_aligned);
}

// Those of C that take or return a block, and malloc_trim.
std::set<std::string> block_functions(const std::string& prefix);

// Fills in those that the target's image has. Returns null, or why it cannot.
const char* bind_standard_functions(Target& target);

}  // namespace heapwright

#include "allocator/preload/misuse.hpp"

#include <cstdlib>

#include "allocator/say.hpp"

namespace heapwright::preload {
namespace {

// No stream is used: it might allocate, and the thread may hold an arena's lock.
[[noreturn]] void abort_with(const char* mistake, const void* pointer, const char* meaning) {
  mm::say("heapwright: %s: %p %s (libmm_preload_debug.so tells more)\n", mistake, pointer, meaning);
  std::abort();
}

}  // namespace

void report_double_free(const void* block) { abort_with("double free", block, "is already free"); }

void report_invalid_pointer(const void* pointer) {
  abort_with("invalid pointer", pointer,
             "is no live block's start, or a header beside it was overwritten");
}

void report_forged_link(const void* block) {
  abort_with("corrupted free list", block, "was written to after it was freed");
}

}  // namespace heapwright::preload

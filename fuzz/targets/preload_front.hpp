// The preload library, built with the sanitizers as a library that exports nothing but this. So it
// takes the place of no malloc, and the harness can reset its data and give it a simulated system.
#pragma once

#include <link.h>
#include <malloc.h>

#include <span>

#include "runtime/loading/target.hpp"

namespace heapwright {

struct PreloadFront {
  EntryPoints entry;  // `init` runs its constructors, and `check` is mm_check
  // Calls that no trace makes.
  int (*mallopt)(int, int);
  struct mallinfo2 (*mallinfo2)();
  struct mallinfo (*mallinfo)();
  int (*malloc_info)(int, FILE*);
  void (*malloc_stats)();
  void* (*new_array)(std::size_t);
  void* (*new_aligned_array)(std::size_t, std::align_val_t);
  void (*delete_array)(void*);
  void (*delete_sized_array)(void*, std::size_t);
  void (*delete_aligned_array)(void*, std::align_val_t);
  void (*delete_sized_aligned_array)(void*, std::size_t, std::align_val_t);
  void* (*find_symbol)(const dl_phdr_info&, std::string_view);
  // llvm-cov's, which have to outlast a reset. Empty in other builds.
  std::span<std::uint8_t> counters;
};

[[gnu::visibility("default")]] PreloadFront preload_front();

}  // namespace heapwright

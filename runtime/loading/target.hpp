// What the harness knows about an allocator under test.
#pragma once

#include <pthread.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "checker/contract/contract.hpp"
#include "traces/call.hpp"

namespace heapwright {

// Only malloc and free are required.
struct EntryPoints {
  int (*init)(void* pool, std::size_t length) = nullptr;  // 0 is success
  void* (*malloc)(std::size_t) = nullptr;
  void (*free)(void*) = nullptr;
  void* (*realloc)(void*, std::size_t) = nullptr;
  void* (*calloc)(std::size_t, std::size_t) = nullptr;
  void* (*memalign)(std::size_t, std::size_t) = nullptr;
  void* (*aligned_alloc)(std::size_t, std::size_t) = nullptr;
  int (*posix_memalign)(void**, std::size_t, std::size_t) = nullptr;
  void* (*valloc)(std::size_t) = nullptr;
  void* (*pvalloc)(std::size_t) = nullptr;
  void* (*reallocarray)(void*, std::size_t, std::size_t) = nullptr;
  std::size_t (*usable_size)(void*) = nullptr;
  // Only of a library that has its own.
  int (*create_thread)(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*) = nullptr;
  std::size_t (*heap_size)() = nullptr;  // of a target that brings its own memlib
  int (*check)() = nullptr;              // positive is consistent
  const char* (*explain_check)() = nullptr;
  // As mm_visit_lists in mm.h.
  int (*visit_lists)(void (*)(void*, const char*, std::size_t, const void*, std::size_t),
                     void*) = nullptr;
  void (*restore_statics)() = nullptr;  // back to how a fresh process has them
};

class Host;

struct Target {
  Contract contract;
  EntryPoints entry;
  Host* host = nullptr;  // of a library that is being checked

  bool supports(Op op) const;
  OpSet operations() const;

  // Makes the call with no checks at all. It has to be one that the target supports.
  void* perform(const Call& call, void* block) const;
  // Likewise, past the host.
  void* call_entry(const Call& call, void* block) const;
};

}  // namespace heapwright

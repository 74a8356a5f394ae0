// An allocator under test: its contract, and its functions.
#pragma once

#include <pthread.h>

#include <new>

#include "checker/contract/contract.hpp"

namespace heapwright {

// Only malloc is required.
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
  void* (*recalloc)(void*, std::size_t, std::size_t) = nullptr;
  void* (*rezalloc)(void*, std::size_t) = nullptr;
  void* (*recallocarray)(void*, std::size_t, std::size_t, std::size_t) = nullptr;
  void (*free_sized)(void*, std::size_t) = nullptr;
  void (*free_aligned_sized)(void*, std::size_t, std::size_t) = nullptr;
  int (*trim)(std::size_t) = nullptr;
  std::size_t (*usable_size)(void*) = nullptr;

  void* (*new_plain)(std::size_t) = nullptr;
  void* (*new_aligned)(std::size_t, std::size_t) = nullptr;
  void* (*new_nothrow)(std::size_t, const std::nothrow_t&) = nullptr;
  void (*delete_plain)(void*) = nullptr;
  void (*delete_sized)(void*, std::size_t) = nullptr;
  void (*delete_aligned)(void*, std::size_t) = nullptr;
  void (*delete_sized_aligned)(void*, std::size_t, std::size_t) = nullptr;
  bool can_throw = false;  // without libstdc++, operator new can only abort where it should throw

  // As in heapwright/adapter.h.
  int (*resize_pool)(void* pool, std::size_t old_length, std::size_t length) = nullptr;
  void (*call)(std::size_t number, std::size_t size) = nullptr;
  void (*choose_blocks)(std::size_t size, std::size_t count) = nullptr;
  void (*reset)() = nullptr;
  void (*mark)(void* mark) = nullptr;
  void (*rewind)(void* mark) = nullptr;
  void (*destroy)() = nullptr;

  // Only of a target that has its own.
  int (*create_thread)(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*) = nullptr;
  bool serves_libc = false;  // libc calls its calloc for each new thread

  // Of a target that brings its own memlib. `set_up` runs once, before any sequence.
  void (*set_up)() = nullptr;
  std::size_t (*heap_size)() = nullptr;

  int (*check)() = nullptr;  // positive is consistent
  const char* (*explain_check)() = nullptr;
  // As mm_visit_lists in mm.h.
  int (*visit_lists)(void (*)(void*, const char*, std::size_t, const void*, std::size_t),
                     void*) = nullptr;
};

class Image;

struct Target {
  Contract contract;
  EntryPoints entry;
  Image* image = nullptr;         // null if its data cannot be put back between sequences
  bool reports_accesses = false;  // it has been built to

  // The function that serves a call, or 0.
  std::uint64_t function_for(Op op) const;
  // What `contract.ops` has to be, given its functions and the other terms.
  OpSet operations() const;
  // Makes a call of C's malloc family with no checks at all. It has to be one of `contract.ops`.
  // Only recallocarray needs the block's size.
  void* perform(const Call& call, void* block, std::uint64_t old_size = 0) const;

 private:
  bool supports(Op op) const;
};

}  // namespace heapwright

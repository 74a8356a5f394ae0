// A target that was compiled from source: what its program hands to the harness.
#pragma once

#include "heapwright/adapter.h"
#include "runtime/loading/target.hpp"

namespace heapwright {

// The functions of a course's own memlib, as the command's adapter wraps them. Each may be null.
struct MemlibFunctions {
  void (*set_up)() = nullptr;
  void (*reset)() = nullptr;
  std::uint64_t (*grow)(std::uint64_t bytes) = nullptr;
};

struct LinkedFunctions {
  EntryPoints entry;
  void (*free_sized)(void* block, std::size_t size) = nullptr;
  void* (*realloc_sized)(void* block, std::size_t old_size, std::size_t size) = nullptr;
  void (*free_aligned)(void* block, std::size_t size, std::size_t alignment) = nullptr;
  void* (*realloc_aligned)(void* block, std::size_t old_size, std::size_t alignment,
                           std::size_t size) = nullptr;
  int (*add_pool)(void* pool, std::size_t length) = nullptr;
  void (*describe)(heapwright_pool* pool) = nullptr;
  MemlibFunctions memlib;
  // The tables of its coverage.
  std::span<std::uint8_t> counters;
  std::span<std::uint8_t> blocks;
};

// Answers kAskThePool or kAskTheMemlib by changing the contract, or throws std::runtime_error. It
// leaves the worker fit for nothing else.
void ask_linked_target(std::string_view question, Target& target);

}  // namespace heapwright

// As WorkerSetup::load.
extern "C" const char* heapwright_load_linked(const heapwright::LinkedFunctions* functions,
                                              heapwright::Target* target);

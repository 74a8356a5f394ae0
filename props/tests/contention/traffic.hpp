// What a machine with a core for each thread would have to pass between its caches. The process
// heap is built with ThreadSanitizer's callbacks, and traffic.cpp has those count each access.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heapwright::preload {

inline constexpr std::size_t kMostCountedThreads = 64;

struct Traffic {
  std::uint64_t locks = 0;
  // Writes to a cache line that another thread has read or written since the writer last did.
  std::uint64_t table_lines = 0;  // in the arenas' tables and the library's data
  std::uint64_t heap_lines = 0;   // in blocks, tags and runs
};

// Only one thread at a time may be in any of these. `thread` is below kMostCountedThreads.
void* counted_allocate(std::size_t thread, std::size_t request);
void counted_release(std::size_t thread, void* block);
// Since the last call.
Traffic take_traffic();
// The heap's clock moves only by this.
void pass_time(std::uint64_t nanoseconds);

// In counted_heap.cpp, which has the callbacks.
void* allocate_with_callbacks(std::size_t request);
void release_with_callbacks(void* block);
bool is_in_a_heap(const void* address);

}  // namespace heapwright::preload

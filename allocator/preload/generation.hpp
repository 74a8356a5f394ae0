// A number that is new in the child of each fork. It is kept on a page that the kernel clears in a
// child, so it is right before any fork handler has run, and after a fork that runs none.
#pragma once

#include <atomic>
#include <cstdint>

#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload::generation {

// It holds 0 in a child, until some thread there asks.
[[gnu::visibility("hidden")]] extern constinit std::atomic<Relaxed<std::uint32_t>*> place;

std::uint32_t begin_next();

// Never 0.
inline std::uint32_t current() {
  const std::uint32_t known = place.load(std::memory_order_acquire)->get();
  return known != 0 ? known : begin_next();
}

// Moves the number to its page. One thread at a time may call this.
void follow_forks();
// For a fork handler, which has to do the kernel's part before Linux 4.14.
void after_fork_in_child();

}  // namespace heapwright::preload::generation

// How much freed memory the threads may hold back. No other thread can take what a sleeping one
// holds, and the more threads a process has, the more of them sleep. So beyond a crowd, each of
// these shrinks in proportion.
#pragma once

#include <cstddef>

namespace heapwright::preload::allowance {

// For all threads together.
inline constexpr std::size_t kMostEarnedBytes = std::size_t{64} << 20;

// What a cache may hold without having earned it.
std::size_t first_bytes();
// What a cache may hold at most, whatever it has earned, after it has handled that many blocks. A
// thread that does a little work and then sleeps is left with little.
std::size_t most_bytes_after(std::size_t blocks);
// What all of a thread's outboxes may hold.
std::size_t outgoing_bytes();

// A thread that holds `earned` bytes of room wants `wanted` instead. Returns what it may have.
std::size_t exchange_earned(std::size_t earned, std::size_t wanted);

void add_thread();
void remove_thread();
// The other threads are gone, and so is their share.
void after_fork_in_child(bool has_cache, std::size_t earned);

}  // namespace heapwright::preload::allowance

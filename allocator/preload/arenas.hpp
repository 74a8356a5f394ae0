// The process's arenas: which one an address is in, and which one a thread uses.
#pragma once

#include "allocator/preload/arena.hpp"

namespace heapwright::preload::arenas {

// Those so far, oldest first.
std::span<Arena* const> all();
// Null for a pointer that is in none.
Arena* holding(const void* pointer);

// A new one with room for `heap_bytes`. Null if there is no memory.
Arena* add(std::size_t heap_bytes);

// The arena for a thread that starts: one that no thread uses, and then `preferred` if it can, or a
// new one, or else the least used. Null if there is none and no memory.
Arena* choose_and_join(Arena* preferred);
std::size_t thread_count(const Arena& arena);
void join(const Arena& arena);
void leave(const Arena& arena);

// No arena is half-way through a change between these two. In the child, only `own` has a thread.
void before_fork();
void after_fork();
void after_fork_in_child(const Arena* own);

}  // namespace heapwright::preload::arenas

// The process's arenas: which one an address is in, and which one a thread uses.
#pragma once

#include "allocator/preload/arena.hpp"

namespace heapwright::preload::arenas {

// Those so far, oldest first.
std::span<Arena* const> all();
// Null for a pointer that is in none.
Arena* holding(const void* pointer);
// The arena whose place the pointer is in, whether or not it holds it. Null for a reserved one.
Arena* placed_at(const void* pointer);

// How many arenas threads are spread over.
std::size_t most_for_threads();

// A new one with room for `heap_bytes`. Null if there is no memory.
Arena* add(std::size_t heap_bytes);

// The arena for a thread that starts: one that no thread uses, and then `preferred` if it can, or a
// new one, or else the least used. Null if there is none and no memory.
Arena* choose_and_join(Arena* preferred);

// Ages every arena, since the threads of one may be asleep or have ended. Any thread may call it,
// and the first to do so in each epoch does the work.
void age(Milliseconds now);

}  // namespace heapwright::preload::arenas

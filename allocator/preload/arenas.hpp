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

}  // namespace heapwright::preload::arenas

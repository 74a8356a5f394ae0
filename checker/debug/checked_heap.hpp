// A wrapper round a heap that runs mm_check, and tells the client's mistakes from the heap's own.
//
// Any call may print a report and abort. The wrapper has no lock, so it is as safe for threads and
// for fork as the heap in it is.
#pragma once

#include "allocator/origin.hpp"

namespace heapwright::mm::debug {

// Before the first of the calls below. Later ones do nothing.
void start();

// `alignment` is a power of two, or 0 if the call gave none.
void* allocate(const Origin& origin, std::size_t alignment, std::size_t request);
void* resize(const Origin& origin, void* block, std::size_t request);
void release(const Origin& origin, void* block, Claim claim = {});
// The size that was asked for, since the rest is guard.
std::size_t usable_size(const Origin& origin, void* block);

// The guards of every block.
void check_guards(const Origin& origin);
// Those, and then the heap's rules. It does nothing inside a call that was interrupted.
void check_all(const Origin& origin);

// For a heap that starts again. No other thread may be in a call.
void forget_all_blocks();

// Each library defines this. True if the program may pair any allocation with any free.
bool has_operators_of_its_own();

}  // namespace heapwright::mm::debug

// Holds a refusal against what the same allocator does after other histories of calls.
#pragma once

#include "runtime/executor/executor.hpp"

namespace heapwright {

// Whether a request that has just got NULL is worth the comparison: the heap has a hole many times
// its size, or is an emptied pool that has granted as much before.
bool is_suspect_refusal(const Client& client, const Call& request);

// `lines` are all that have run, and end with that request. Throws a Failure if another history
// shows that the heap had room.
void compare_histories(Executor& executor, const Sequence& lines);

// Whether a fresh heap makes one block of two free neighbours, for any of a few sizes.
bool is_seen_to_merge(Executor& executor);
// Whether a fresh heap finds a block that was just freed, but not behind many smaller holes.
bool is_seen_to_bound_its_search(Executor& executor);

}  // namespace heapwright

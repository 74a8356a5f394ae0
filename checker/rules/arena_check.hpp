// The rules of one arena. The caller holds its lock.
#pragma once

#include "allocator/preload/thread_cache.hpp"
#include "checker/rules/census.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::preload {

// Its blocks and runs, its gaps, its counts, and its idle pages. The others may be asked once this
// passes.
mm::Verdict check_arena(const Arena& arena);

// Those chains and outboxes of a cache that hold this arena's blocks, which are added to `chained`.
mm::Verdict check_cache(const Arena& arena, const ThreadCache& cache, mm::Census& chained);

// The same for its inbox, which other threads change with no lock.
mm::Verdict check_inbox(const Arena& arena, mm::Census& chained);

// A slot or a block is sealed just while it is in a chain, so these two sets tell whether each is
// in one place. The first reads the start of every live block.
void add_sealed(const Arena& arena, mm::Census& sealed);
void add_free_slots(const Arena& arena, mm::Census& chained);

}  // namespace heapwright::preload

// Makes one call of a sequence on a target, and holds its manner of failing to the standards.
#pragma once

#include "checker/model/shadow_model.hpp"
#include "runtime/loading/target.hpp"

namespace heapwright {

// The free that a line comes to, given where its block came from and what the target has.
Op free_for(const Target& target, Op wanted, const LiveBlock& block);

// Under the guard. `block` is the one that is freed or resized, or null.
void* make_call(const Target& target, const Call& call, const LiveBlock* block);
// Likewise, and holds it to POSIX: a request that fails says why in errno, and a free keeps errno.
void* make_call_watching_errno(const Target& target, const Call& call, const LiveBlock* block);

}  // namespace heapwright

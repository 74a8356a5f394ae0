#include "runtime/loading/target.hpp"

#include <algorithm>

#include "allocator/align.hpp"
#include "checker/contract/level.hpp"
#include "runtime/executor/host.hpp"

namespace heapwright {

bool Target::supports(Op op) const {
  switch (op) {
    case Op::kMalloc:
    case Op::kFree:
    case Op::kFreeNull:
    case Op::kLimit:
    case Op::kRepeat:
      return true;
    case Op::kRealloc:
    case Op::kReallocNull:
      return entry.realloc != nullptr;
    case Op::kCalloc:
      return entry.calloc != nullptr;
    case Op::kMemalign:
      return entry.memalign != nullptr;
    case Op::kAlignedAlloc:
      return entry.aligned_alloc != nullptr;
    case Op::kPosixMemalign:
      return entry.posix_memalign != nullptr;
    case Op::kValloc:
      return entry.valloc != nullptr;
    case Op::kPvalloc:
      return entry.pvalloc != nullptr;
    case Op::kReallocArray:
      return entry.reallocarray != nullptr;
    case Op::kInit:
      return entry.init != nullptr && !contract.single_init && !contract.is_unlimited;
    case Op::kRefuse:
      return (contract.supply.can_refuse && contract.grows()) ||
             (host != nullptr && host->supports(op));
    case Op::kBase:
      return contract.has_pool() || contract.supply.start_varies;
    case Op::kDirt:
      return contract.starts_dirty && (contract.has_memlib() || contract.has_pool());
    case Op::kThreads:
      return contract.threaded;
    default:
      return host != nullptr && host->supports(op);
  }
}

void* Target::perform(const Call& call, void* block) const {
  return host != nullptr ? host->perform(call, block) : call_entry(call, block);
}

void* Target::call_entry(const Call& call, void* block) const {
  switch (call.op) {
    case Op::kMalloc:
      return entry.malloc(call.size);
    case Op::kFree:
    case Op::kFreeNull:
      if (block != nullptr || !contract.no_null_block) entry.free(block);
      return nullptr;
    case Op::kRealloc:
    case Op::kReallocNull:
      return entry.realloc(block, call.size);
    case Op::kCalloc:
      return entry.calloc(call.extra, call.size);
    case Op::kMemalign:
      return entry.memalign(call.extra, call.size);
    case Op::kAlignedAlloc:
      return entry.aligned_alloc(call.extra, call.size);
    case Op::kPosixMemalign: {
      void* result = nullptr;
      return entry.posix_memalign(&result, call.extra, call.size) == 0 ? result : nullptr;
    }
    case Op::kValloc:
      return entry.valloc(call.size);
    case Op::kPvalloc:
      return entry.pvalloc(call.size);
    case Op::kReallocArray:
      return entry.reallocarray(block, call.extra, call.size);
    default:
      return nullptr;
  }
}

OpSet Target::operations() const {
  OpSet ops;
  for (std::size_t index = 0; index < kOps.size(); ++index) {
    if (supports(static_cast<Op>(index))) ops.add(static_cast<Op>(index));
  }
  return ops;
}

}  // namespace heapwright

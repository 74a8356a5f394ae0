#include "checker/model/target.hpp"

#include <algorithm>

#include "checker/model/host.hpp"
#include "checker/model/level.hpp"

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
      return entry.init != nullptr && !traits.single_init && traits.heap != HeapKind::kProcess;
    case Op::kRefuse:
      return traits.grows() || (host != nullptr && host->supports(op));
    case Op::kBase:
      return traits.heap == HeapKind::kPool;
    case Op::kThreads:
      return traits.threaded;
    default:
      return host != nullptr && host->supports(op);
  }
}

Call Target::within_reach(Call call) const {
  if (!supports(call.op)) {
    if (frees_block(call)) return {Op::kFree, call.slot};
    const Op plain = role_of(call) == Role::kResizes ? Op::kRealloc : Op::kMalloc;
    const std::uint64_t alignment = requested_alignment(call);
    call = alignment > 1 && supports(Op::kMemalign)
               ? Call{Op::kMemalign, call.slot, call.size, alignment}
               : Call{plain, call.slot, requested_bytes(call)};
  }
  call.size = std::min(call.size, traits.size_max());
  call.extra = std::min(call.extra, traits.size_max());
  return call;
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
      entry.free(block);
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

OpSet::OpSet(const Target& target) {
  for (std::size_t index = 0; index < kOps.size(); ++index) {
    if (target.supports(static_cast<Op>(index))) add(static_cast<Op>(index));
  }
}

}  // namespace heapwright

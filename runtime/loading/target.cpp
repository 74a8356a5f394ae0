#include "runtime/loading/target.hpp"

#include "runtime/loading/image.hpp"

namespace heapwright {

std::uint64_t Target::function_for(Op op) const {
  const auto address = [](auto* function) { return reinterpret_cast<std::uint64_t>(function); };
  const bool has_delete = entry.delete_plain != nullptr;
  switch (op) {
    case Op::kMalloc:
      return address(entry.malloc);
    case Op::kFree:
    case Op::kFreeNull:
    case Op::kRepeat:
      return address(entry.free);
    case Op::kRealloc:
    case Op::kReallocNull:
      return address(entry.realloc);
    case Op::kCalloc:
      return address(entry.calloc);
    case Op::kMemalign:
      return address(entry.memalign);
    case Op::kAlignedAlloc:
      return address(entry.aligned_alloc);
    case Op::kPosixMemalign:
      return address(entry.posix_memalign);
    case Op::kValloc:
      return address(entry.valloc);
    case Op::kPvalloc:
      return address(entry.pvalloc);
    case Op::kReallocArray:
      return address(entry.reallocarray);
    case Op::kFreeSized:
      return address(entry.free_sized);
    case Op::kFreeAlignedSized:
      return address(entry.free_aligned_sized);
    case Op::kNew:
      return has_delete ? address(entry.new_plain) : 0;
    case Op::kNewNothrow:
      return has_delete ? address(entry.new_nothrow) : 0;
    case Op::kNewAligned:
      return has_delete && entry.delete_aligned != nullptr ? address(entry.new_aligned) : 0;
    case Op::kDelete:
      return address(entry.delete_plain);
    case Op::kDeleteSized:
      return address(entry.delete_sized);
    case Op::kTrim:
      return address(entry.trim);
    default:
      return 0;
  }
}

bool Target::supports(Op op) const {
  const bool can_schedule = contract.threaded && contract.sees_memory();
  switch (op) {
    case Op::kInit:
      return entry.init != nullptr && !contract.single_init;
    case Op::kLimit:
      // Unseen memory is limited for the whole process, where a program's own harness would suffer.
      return contract.sees_memory() || image == nullptr || !image->is_program();
    case Op::kRefuse:
      return contract.sees_memory() && !contract.has_pool() && contract.supply.can_refuse;
    case Op::kBase:
      return contract.has_pool() || contract.supply.start_varies;
    case Op::kDirt:
      return contract.has_dirt();
    case Op::kThreads:
      return contract.threaded && contract.survives_fork && contract.is_unlimited;
    case Op::kThread:
    case Op::kThreadExit:
      return can_schedule;
    case Op::kPause:
      return can_schedule && reports_accesses;
    case Op::kFork:
    case Op::kForkParent:
      return can_schedule && contract.survives_fork;
    case Op::kProcessors:
      return can_schedule && !contract.isolated;
    default:
      return function_for(op) != 0;
  }
}

void* Target::perform(const Call& call, void* block) const {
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

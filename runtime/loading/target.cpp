#include "runtime/loading/target.hpp"

#include <optional>

#include "runtime/loading/image.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "runtime/system/region.hpp"

namespace heapwright {

std::uint64_t Target::function_for(Op op) const {
  // What new returns has to be deleted.
  if (is_new(op) &&
      (entry.delete_plain == nullptr || (op == Op::kNewAligned && entry.delete_aligned == nullptr)))
    return 0;
  if (op == Op::kFreeNull || op == Op::kRepeat) op = Op::kFree;
  if (op == Op::kReallocNull) op = Op::kRealloc;
  std::uint64_t address = 0;
  for_each_standard_function(
      "", [&](const std::string& /*symbol*/, auto member, std::optional<Op> served = {}) {
        if (served == op) address = reinterpret_cast<std::uint64_t>(entry.*member);
      });
  return address;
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
    case Op::kPlace:
      return can_move_pool(contract);
    case Op::kAlignMappings:
      return contract.sees_memory() && contract.supply.maps;
    case Op::kResizePool:
      return entry.resize_pool != nullptr && contract.has_pool() && contract.pools == 1;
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
    case Op::kSleep:
      return contract.replaces_malloc && contract.sees_memory();
    case Op::kFree:
      return entry.free != nullptr && !contract.shape.never_frees;
    case Op::kRepeat:
      return (supports(Op::kFree) && contract.shape.reuses_freed) || supports(Op::kReset) ||
             supports(Op::kDestroy);
    case Op::kReset:
      return entry.reset != nullptr;
    case Op::kMark:
    case Op::kRewind:
      return entry.mark != nullptr && entry.rewind != nullptr;
    case Op::kDestroy:
      return entry.destroy != nullptr;
    case Op::kBlocks:
      return contract.shape.takes_block_size ||
             (contract.shape.takes_block_count && !contract.has_pool());
    default:
      return function_for(op) != 0;
  }
}

void* Target::perform(const Call& call, void* block, std::uint64_t old_size) const {
  switch (call.op) {
    case Op::kMalloc:
      return entry.malloc(call.size);
    case Op::kFree:
    case Op::kFreeNull:
      if ((block != nullptr || !contract.no_null_block) && entry.free != nullptr) entry.free(block);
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
    case Op::kRecalloc:
      return entry.recalloc(block, call.extra, call.size);
    case Op::kRezalloc:
      return entry.rezalloc(block, call.size);
    case Op::kRecallocArray:
      return call.size != 0 && old_size % call.size == 0
                 ? entry.recallocarray(block, old_size / call.size, call.extra, call.size)
                 : entry.recallocarray(block, old_size, requested_bytes(call), 1);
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

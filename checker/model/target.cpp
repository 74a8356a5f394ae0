#include "checker/model/target.hpp"

#include <algorithm>

#include "allocator/align.hpp"
#include "checker/model/host.hpp"
#include "checker/model/level.hpp"

namespace heapwright {

std::uint64_t Traits::limit_for(std::uint64_t bytes) const {
  const std::uint64_t least =
      contract.pools == 1 ? min_pool : contract.pools * (min_pool + 2 * kPageSize);
  return std::min(std::max(align_down(bytes, contract.length_alignment), least), heap_limit);
}

std::pair<std::uint64_t, std::uint64_t> Traits::piece_of_pool(std::uint64_t number,
                                                              std::uint64_t length) const {
  constexpr std::uint64_t kGap = 64;
  const std::uint64_t stride = align_down(length / contract.pools, pool_alignment);
  return {number * stride, align_down(stride - std::min(stride, kGap), contract.length_alignment)};
}

// Each size is taken to have about an equal share of the pool.
void Traits::use_fixed_blocks(std::span<const std::uint64_t> sizes) {
  const auto count = std::count_if(sizes.begin(), sizes.end(), [](auto size) { return size != 0; });
  if (count == 0) return;
  const std::uint64_t largest = *std::max_element(sizes.begin(), sizes.end());
  max_request = std::min(max_request, largest);
  contract.block_cost = largest * static_cast<std::uint64_t>(count);
}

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
      return (traits.supply.can_refuse && traits.grows()) ||
             (host != nullptr && host->supports(op));
    case Op::kBase:
      return traits.heap == HeapKind::kPool || traits.supply.start_varies;
    case Op::kDirt:
      return traits.starts_dirty &&
             (traits.heap == HeapKind::kMemlib || traits.heap == HeapKind::kPool);
    case Op::kThreads:
      return traits.threaded;
    default:
      return host != nullptr && host->supports(op);
  }
}

Call Target::within_reach(Call call) const {
  if (traits.contract.no_null_block && call.op == Op::kReallocNull) call.op = Op::kMalloc;
  if (traits.contract.no_zero_size && requests_memory(call) && requested_bytes(call) == 0) {
    call.size = 1;
    if (info(call.op).extra == Extra::kCount) call.extra = 1;
  }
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
      if (block != nullptr || !traits.contract.no_null_block) entry.free(block);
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

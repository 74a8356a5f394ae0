#include "checker/contract/contract.hpp"

#include <fmt/core.h>

#include <bit>

#include "allocator/align.hpp"
#include "checker/contract/level.hpp"

namespace heapwright {

std::uint64_t Contract::alignment_for(const Call& call, std::uint64_t bytes) const {
  const std::uint64_t requested = requested_alignment(call);
  // Only the relatives of memalign promise more than the alignment that they are asked for.
  if (info(call.op).extra == Extra::kAlignment && (aligns_by_size || shape.no_bad_alignment))
    return requested;
  if (!aligns_by_size) return std::max(requested, alignment.value);
  return std::max(requested, std::min(alignment.value, std::bit_floor(bytes | 1)));
}

std::uint64_t Contract::limit_for(std::uint64_t bytes) const {
  const std::uint64_t least = pools == 1 ? min_pool : pools * (min_pool + 2 * kPageSize);
  const std::uint64_t length = std::max(align_down(bytes, length_alignment), least);
  if (!power_of_two_length) return std::min(length, heap_limit.value);
  const std::uint64_t longest = std::bit_floor(heap_limit.value);
  return std::bit_ceil(std::min(length, longest));
}

std::pair<std::uint64_t, std::uint64_t> Contract::piece_of_pool(std::uint64_t number,
                                                                std::uint64_t length) const {
  constexpr std::uint64_t kGap = 64;
  const std::uint64_t stride = align_down(length / pools, pool_alignment);
  return {number * stride, align_down(stride - std::min(stride, kGap), length_alignment)};
}

Call Contract::within_reach(Call call, std::uint64_t block_size) const {
  if (no_null_block && call.op == Op::kReallocNull) call.op = Op::kMalloc;
  if (no_zero_size && requests_memory(call) && requested_bytes(call) == 0) {
    call.size = 1;
    if (info(call.op).extra == Extra::kCount) call.extra = 1;
  }
  if (!ops.has(call.op)) {
    if (frees_block(call)) return {Op::kFree, call.slot};
    const Op plain = role_of(call) == Role::kResizes ? Op::kRealloc : Op::kMalloc;
    const std::uint64_t requested = requested_alignment(call);
    call = requested > 1 && ops.has(Op::kMemalign)
               ? Call{Op::kMemalign, call.slot, call.size, requested}
               : Call{plain, call.slot, requested_bytes(call)};
  }
  call.size = std::min(call.size, size_max());
  call.extra = std::min(call.extra, size_max());
  if (!requests_memory(call)) return call;
  if (shape.has_fixed_blocks() && role_of(call) == Role::kAllocates)
    return {Op::kMalloc, call.slot, block_size != 0 ? block_size : shape.usual_blocks().size};
  if (info(call.op).extra != Extra::kCount) call.size = shape.bytes_for(call.size);
  if (info(call.op).extra != Extra::kAlignment || !shape.no_bad_alignment) return call;
  call.extra = std::bit_floor(std::clamp<std::uint64_t>(call.extra, 1, shape.max_alignment));
  const bool is_plain = shape.malloc_takes_alignment && call.extra <= alignment;
  return is_plain ? Call{Op::kMalloc, call.slot, call.size} : call;
}

BlockRequest Contract::request_of(const Call& call, const BlockRequest& old) const {
  const bool keeps_alignment = role_of(call) == Role::kResizes && shape.realloc_keeps_alignment;
  return {requested_bytes(call), keeps_alignment                            ? old.alignment
                                 : info(call.op).extra == Extra::kAlignment ? call.extra
                                                                            : alignment.value};
}

std::string Contract::text_of(const Call& call, const std::optional<BlockRequest>& old) const {
  if (call.op == Op::kBlocks && (!shape.takes_block_count || has_pool()))
    return fmt::format("start with blocks of {} bytes", call.size);
  std::string text(shape.spellings.of(call.op));
  if (text.empty()) return expression_of(call);
  const auto argument = [&](std::uint64_t bytes) { return size_text(shape.argument_for(bytes)); };
  const BlockRequest request =
      requests_memory(call) ? request_of(call, old.value_or(BlockRequest{})) : BlockRequest{};
  const bool is_of_old = role_of(call) != Role::kAllocates;
  const std::pair<std::string_view, std::string> values[]{
      {"$block", fmt::format("p{}", call.slot)},
      {"$size", argument(request.size)},
      {"$old_size", old ? argument(old->size) : "..."},
      {"$alignment", !is_of_old ? size_text(request.alignment)
                     : old      ? size_text(old->alignment)
                                : "..."}};
  for (const auto& [name, value] : values) {
    for (std::size_t at = 0; (at = text.find(name, at)) != text.npos;)
      text.replace(at, name.size(), value);
  }
  return text;
}

std::string Contract::statement_for(const Call& call,
                                    const std::optional<BlockRequest>& old) const {
  const std::string text = text_of(call, old);
  if (call.op == Op::kDestroy) return text + ", and start anew";
  return requests_memory(call) ? fmt::format("p{} = {}", call.slot, text) : text;
}

std::string Contract::refusal_of(const Call& call) const {
  return text_of(call) + (shape.spellings.of(call.op).empty() ? " returned NULL" : " was refused");
}

// Each size is taken to have about an equal share of the pool.
void Contract::use_fixed_blocks(std::span<const std::uint64_t> sizes) {
  const auto count = std::count_if(sizes.begin(), sizes.end(), [](auto size) { return size != 0; });
  if (count == 0) return;
  const std::uint64_t largest = *std::max_element(sizes.begin(), sizes.end());
  max_request.state(std::min(max_request.value, largest));
  block_cost.state(largest * static_cast<std::uint64_t>(count));
}

void Contract::follow_c_standard() {
  alignment.settle(alignof(std::max_align_t), Basis::kStandard);
  for (Term<bool>* term : {&aligns_by_size, &single_init, &survives_fork, &replaces_malloc})
    term->settle(true, Basis::kStandard);
  for (Term<bool>* term : {&no_zero_size, &no_null_block}) term->settle(false, Basis::kStandard);
}

}  // namespace heapwright

// What an adapter says of its allocator: by the functions that it has, and in heapwright_describe.
#include <algorithm>
#include <bit>

#include "workers/adapter_calls.hpp"

namespace heapwright {
namespace {

// What the adapter has left at its default keeps its basis.
template <typename Value>
void take(Term<Value>& term, std::uint64_t value) {
  if (static_cast<Value>(value) != term.value) term.state(static_cast<Value>(value));
}

template <typename Value>
void take_unless_zero(Term<Value>& term, std::uint64_t value) {
  if (value != 0) take(term, value);
}

const char* describe_shape(const LinkedFunctions& linked, const heapwright_pool& pool,
                           Contract& contract) {
  const EntryPoints& entry = linked.entry;
  if (pool.max_alignment != 0 && !std::has_single_bit(pool.max_alignment))
    return "heapwright_describe: alignments have to be powers of two";
  if ((entry.mark == nullptr) != (entry.rewind == nullptr))
    return "an adapter needs both heapwright_mark and heapwright_rewind, or neither";
  ShapeTerms& shape = contract.shape;
  take_unless_zero(contract.free_takes_size, linked.free_sized != nullptr);
  take_unless_zero(contract.realloc_takes_size, linked.realloc_sized != nullptr);
  take_unless_zero(shape.malloc_takes_alignment, entry.malloc == nullptr);
  take_unless_zero(shape.free_takes_alignment, linked.free_aligned != nullptr);
  take_unless_zero(shape.realloc_keeps_alignment, linked.realloc_aligned != nullptr);
  take_unless_zero(shape.no_bad_alignment, pool.no_bad_alignment != 0 || pool.max_alignment != 0 ||
                                               entry.malloc == nullptr);
  take_unless_zero(shape.max_alignment, pool.max_alignment);
  take_unless_zero(shape.size_unit, pool.size_unit);
  take_unless_zero(shape.sizes_are_orders, pool.sizes_are_orders);
  take_unless_zero(shape.smallest_size, pool.smallest_size);
  take_unless_zero(shape.block_size, pool.block_size);
  if (entry.choose_blocks != nullptr) {
    take_unless_zero(shape.takes_block_size, pool.block_size == 0);
    take_unless_zero(shape.takes_block_count, pool.ignores_count == 0);
    if (!shape.has_fixed_blocks()) shape.block_size.guess(kUsualBlockSize);
  }
  take_unless_zero(shape.block_size_step, pool.block_size_step);
  take_unless_zero(shape.block_overhead, pool.block_overhead);
  take_unless_zero(shape.never_frees, entry.free == nullptr && linked.free_sized == nullptr &&
                                          linked.free_aligned == nullptr);
  take_unless_zero(shape.frees_in_reverse, pool.frees_in_reverse);
  if (pool.keeps_freed != 0) take(shape.reuses_freed, 0);
  take_unless_zero(shape.stops_when_full, pool.stops_when_full);
  take_unless_zero(shape.gives_offsets, pool.gives_offsets);
  // An offset is only as aligned as the pool's address.
  if (shape.gives_offsets) contract.pool_alignment.state(kPageSize);
  return nullptr;
}

}  // namespace

const char* describe_adapter(const LinkedFunctions& linked, Contract& contract) {
  heapwright_pool pool{};
  if (linked.entry.malloc == nullptr) contract.alignment.guess(1);
  pool.alignment = contract.alignment;
  pool.max_request = contract.max_request;
  pool.min_length = contract.min_pool;
  pool.max_length = contract.heap_limit;
  pool.base_alignment = contract.pool_alignment;
  pool.pools = linked.add_pool != nullptr ? 2 : 0;
  if (linked.describe != nullptr) linked.describe(&pool);
  pool.length_alignment = std::max<std::uint64_t>(pool.length_alignment, 1);
  if (!std::has_single_bit(pool.alignment) || !std::has_single_bit(pool.base_alignment) ||
      !std::has_single_bit(pool.length_alignment)) {
    return "heapwright_describe: alignments have to be powers of two";
  }
  if (pool.min_length > pool.max_length)
    return "heapwright_describe: min_length is above max_length";
  if (pool.pools > kMostPools) return "heapwright_describe: there can be at most 16 pools";
  if (pool.pools > 1 && linked.add_pool == nullptr)
    return "heapwright_describe: several pools need heapwright_add_pool";
  take(contract.alignment, pool.alignment);
  take(contract.max_request, pool.max_request);
  take(contract.min_pool, pool.min_length);
  take(contract.heap_limit,
       std::min(pool.max_length, std::max(contract.heap_limit.value, pool.min_length)));
  take(contract.pool_alignment, pool.base_alignment);
  take_unless_zero(contract.single_init, pool.single_init);
  if (pool.max_blocks != 0) take(contract.max_blocks, pool.max_blocks);
  if (pool.pools != 0) take(contract.pools, pool.pools);
  take(contract.length_alignment, pool.length_alignment);
  take_unless_zero(contract.no_zero_size, pool.no_zero_size);
  take_unless_zero(contract.no_null_block, pool.no_null_block);
  contract.use_fixed_blocks(pool.block_sizes);
  return describe_shape(linked, pool, contract);
}

}  // namespace heapwright

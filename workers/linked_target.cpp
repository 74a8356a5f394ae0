#include "workers/linked_target.hpp"

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "allocator/align.hpp"
#include "runtime/executor/executor.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/worker/protocol.hpp"
#include "workers/own_memlib.hpp"

namespace heapwright {
namespace {

LinkedFunctions linked;
// What was asked for each block, for an allocator that wants to be told again.
std::unordered_map<void*, std::size_t> sizes;

const char* describe_pool(Contract& contract) {
  heapwright_pool pool{};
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
  // What the adapter has left at its default keeps its basis.
  const auto take = []<typename Value>(Term<Value>& term, std::uint64_t value) {
    if (static_cast<Value>(value) != term.value) term.state(static_cast<Value>(value));
  };
  take(contract.alignment, pool.alignment);
  take(contract.max_request, pool.max_request);
  take(contract.min_pool, pool.min_length);
  take(contract.heap_limit,
       std::min(pool.max_length, std::max(contract.heap_limit.value, pool.min_length)));
  take(contract.pool_alignment, pool.base_alignment);
  take(contract.single_init, pool.single_init);
  if (pool.max_blocks != 0) take(contract.max_blocks, pool.max_blocks);
  if (pool.pools != 0) take(contract.pools, pool.pools);
  take(contract.length_alignment, pool.length_alignment);
  take(contract.no_zero_size, pool.no_zero_size);
  take(contract.no_null_block, pool.no_null_block);
  contract.use_fixed_blocks(pool.block_sizes);
  return nullptr;
}

int start_pools(const Range whole) {
  const Contract& contract = environment->memory.contract();
  for (std::uint64_t number = 0; number < contract.pools; ++number) {
    const auto [offset, length] = contract.piece_of_pool(number, whole.size());
    environment->memory.region().add_piece({whole.begin + offset, whole.begin + offset + length});
    const auto start = number == 0 ? linked.entry.init : linked.add_pool;
    if (start(reinterpret_cast<void*>(whole.begin + offset), length) != 0) return 1;
  }
  return 0;
}

int start_heap(void* pool, std::size_t length) {
  sizes.clear();
  own_memlib::start_heap();
  // Constructors have no way to say that they failed.
  if (environment->memory.quota().refused_bytes() != 0) return 1;
  if (linked.entry.init == nullptr) return 0;
  if (environment->memory.contract().pools > 1)
    return start_pools({address_of(pool), address_of(pool) + length});
  return linked.entry.init(pool, length);
}

void* remembered(void* block, std::size_t size) {
  const Unguarded unguarded;
  if (block != nullptr) sizes[block] = size;
  return block;
}

std::size_t size_of(void* block) {
  const auto found = sizes.find(block);
  return found != sizes.end() ? found->second : 0;
}

void keep_sizes(EntryPoints& entry) {
  entry.malloc = [](std::size_t size) { return remembered(linked.entry.malloc(size), size); };
  if (linked.free_sized != nullptr)
    entry.free = [](void* block) { linked.free_sized(block, size_of(block)); };
  if (entry.realloc != nullptr || linked.realloc_sized != nullptr) {
    entry.realloc = [](void* block, std::size_t size) {
      return remembered(linked.realloc_sized != nullptr
                            ? linked.realloc_sized(block, size_of(block), size)
                            : linked.entry.realloc(block, size),
                        size);
    };
  }
  if (entry.calloc != nullptr) {
    entry.calloc = [](std::size_t count, std::size_t size) {
      return remembered(linked.entry.calloc(count, size), count * size);
    };
  }
  if (entry.recalloc != nullptr) {
    entry.recalloc = [](void* block, std::size_t count, std::size_t size) {
      return remembered(linked.entry.recalloc(block, count, size), count * size);
    };
  }
  if (entry.rezalloc != nullptr) {
    entry.rezalloc = [](void* block, std::size_t size) {
      return remembered(linked.entry.rezalloc(block, size), size);
    };
  }
  if (entry.memalign != nullptr) {
    entry.memalign = [](std::size_t alignment, std::size_t size) {
      return remembered(linked.entry.memalign(alignment, size), size);
    };
  }
}

}  // namespace

void ask_linked_target(std::string_view question, Target& target) {
  Target bare = target;
  bare.contract.supplier = {Supplier::kUnseen};
  bare.entry.set_up = nullptr;
  const Executor executor(bare);
  if (question == kAskTheMemlib) return own_memlib::probe(target.contract);
  if (const char* refusal = describe_pool(target.contract)) throw std::runtime_error(refusal);
}

}  // namespace heapwright

const char* heapwright_load_linked(const heapwright::LinkedFunctions* functions,
                                   heapwright::Target* target) {
  using namespace heapwright;
  linked = *functions;
  coverage::list_counters(linked.counters.data(), std::to_address(linked.counters.end()));
  coverage::list_blocks(linked.blocks.data(), std::to_address(linked.blocks.end()));
  if (target->contract.replaces_malloc) return bind_standard_functions(*target);
  EntryPoints& entry = target->entry = linked.entry;
  entry.init = start_heap;
  if (linked.free_sized != nullptr || linked.realloc_sized != nullptr) keep_sizes(entry);
  own_memlib::adopt(linked.memlib);
  // Once, as in the course's driver.
  if (target->contract.supply.reserve != 0) entry.set_up = linked.memlib.set_up;
  return nullptr;
}

// The worker for a target that was compiled from source: a pool adapter, or a lab allocator with
// the adapter that the command writes for it.
#include <algorithm>
#include <bit>
#include <cstring>

#include "fuzz/worker/protocol.hpp"
#include "fuzz/worker/worker.hpp"
#include "heapwright/adapter.h"

extern "C" std::size_t heapwright_heap_size();

#pragma weak heapwright_init
#pragma weak heapwright_realloc
#pragma weak heapwright_calloc
#pragma weak heapwright_memalign
#pragma weak heapwright_usable_size
#pragma weak heapwright_check
#pragma weak heapwright_describe
#pragma weak heapwright_heap_size

// The lab's driver defines this, and some allocators read it.
[[gnu::weak]] int verbose = 0;

namespace {

const char* describe_pool(heapwright::Traits& traits) {
  heapwright_pool pool{traits.alignment,  traits.max_request,    traits.min_pool,
                       traits.heap_limit, traits.pool_alignment, 0};
  heapwright_describe(&pool);
  if (!std::has_single_bit(pool.alignment) || !std::has_single_bit(pool.base_alignment)) {
    return "heapwright_describe: alignments have to be powers of two";
  }
  if (pool.min_length > pool.max_length)
    return "heapwright_describe: min_length is above max_length";
  traits.alignment = pool.alignment;
  traits.max_request = pool.max_request;
  traits.min_pool = pool.min_length;
  traits.heap_limit = std::min(pool.max_length, std::max(traits.heap_limit, pool.min_length));
  traits.pool_alignment = pool.base_alignment;
  traits.single_init = pool.single_init != 0;
  return nullptr;
}

const char* load(const char* name, heapwright::Target* target) {
  heapwright::EntryPoints& entry = target->entry;
  entry.init = heapwright_init;
  entry.malloc = heapwright_malloc;
  entry.free = heapwright_free;
  entry.realloc = heapwright_realloc;
  entry.calloc = heapwright_calloc;
  entry.memalign = heapwright_memalign;
  entry.usable_size = heapwright_usable_size;
  entry.check = heapwright_check;
  entry.heap_size = heapwright_heap_size;
  const bool asks = std::strcmp(name, heapwright::kAskThePool) == 0;
  return asks && heapwright_describe != nullptr ? describe_pool(target->traits) : nullptr;
}

}  // namespace

int main() {
  const heapwright::WorkerSetup setup{load, __data_start, _end};
  return heapwright_worker_main(&setup);
}

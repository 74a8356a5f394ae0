// The worker for a target that was compiled from source, with the user's adapter or with the one
// that the command writes for it.
#include "runtime/worker/linked_target.hpp"
#include "workers/worker.hpp"

extern "C" {
[[gnu::weak]] std::size_t heapwright_heap_size();
[[gnu::weak]] void heapwright_set_up_memlib();
[[gnu::weak]] void heapwright_reset_memlib();
[[gnu::weak]] std::uint64_t heapwright_grow_memlib(std::uint64_t bytes);
[[gnu::weak]] extern void (*const __start_heapwright_constructors[])();
[[gnu::weak]] extern void (*const __stop_heapwright_constructors[])();
}

#pragma weak heapwright_init
#pragma weak heapwright_free
#pragma weak heapwright_free_sized
#pragma weak heapwright_realloc
#pragma weak heapwright_realloc_sized
#pragma weak heapwright_calloc
#pragma weak heapwright_memalign
#pragma weak heapwright_usable_size
#pragma weak heapwright_check
#pragma weak heapwright_add_pool
#pragma weak heapwright_describe

// The lab's driver defines this, and some allocators read it.
[[gnu::weak]] int verbose = 0;

namespace {

bool has_started = false;

const char* load(const char* name, heapwright::Target* target) {
  heapwright::LinkedFunctions linked;
  heapwright::EntryPoints& entry = linked.entry;
  entry.init = heapwright_init;
  entry.malloc = heapwright_malloc;
  entry.free = heapwright_free;
  entry.realloc = heapwright_realloc;
  entry.calloc = heapwright_calloc;
  entry.memalign = heapwright_memalign;
  entry.usable_size = heapwright_usable_size;
  entry.check = heapwright_check;
  entry.heap_size = heapwright_heap_size;
  linked.free_sized = heapwright_free_sized;
  linked.realloc_sized = heapwright_realloc_sized;
  linked.add_pool = heapwright_add_pool;
  linked.describe = heapwright_describe;
  linked.memlib = {heapwright_set_up_memlib, heapwright_reset_memlib, heapwright_grow_memlib};
  linked.first_constructor = __start_heapwright_constructors;
  linked.last_constructor = __stop_heapwright_constructors;
  linked.has_started = &has_started;
  return heapwright_load_linked(&linked, name, target);
}

}  // namespace

int main() {
  const heapwright::WorkerSetup setup{load, __data_start, _end};
  return heapwright_worker_main(&setup);
}

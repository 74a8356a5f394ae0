// The worker for a target that was compiled from source, with the user's adapter or with the one
// that the command writes for it.
#include "workers/held_constructors.hpp"
#include "workers/linked_target.hpp"
#include "workers/worker.hpp"

extern "C" {
[[gnu::weak]] std::size_t heapwright_heap_size();
[[gnu::weak]] void heapwright_set_up_memlib();
[[gnu::weak]] void heapwright_reset_memlib();
[[gnu::weak]] std::uint64_t heapwright_grow_memlib(std::uint64_t bytes);
// The constructors would report these, but they may have to wait for a sequence.
[[gnu::weak]] extern std::uint8_t __start___sancov_cntrs[], __stop___sancov_cntrs[];
[[gnu::weak]] extern std::uint8_t __start___sancov_pcs[], __stop___sancov_pcs[];
}

#pragma weak heapwright_init
#pragma weak heapwright_malloc
#pragma weak heapwright_free
#pragma weak heapwright_free_sized
#pragma weak heapwright_realloc
#pragma weak heapwright_realloc_sized
#pragma weak heapwright_free_aligned
#pragma weak heapwright_realloc_aligned
#pragma weak heapwright_reset
#pragma weak heapwright_mark
#pragma weak heapwright_rewind
#pragma weak heapwright_destroy
#pragma weak heapwright_choose_blocks
#pragma weak heapwright_calloc
#pragma weak heapwright_recalloc
#pragma weak heapwright_rezalloc
#pragma weak heapwright_memalign
#pragma weak heapwright_usable_size
#pragma weak heapwright_check
#pragma weak heapwright_add_pool
#pragma weak heapwright_resize_pool
#pragma weak heapwright_call
#pragma weak heapwright_describe

// The lab's driver defines this, and some allocators read it.
[[gnu::weak]] int verbose = 0;

namespace {

std::size_t held_constructors = 0;

void before_all() { held_constructors = heapwright::hold_constructors(_DYNAMIC); }
[[gnu::used, gnu::section(".preinit_array")]] constexpr auto kBeforeAll = before_all;

const char* load(const char* /*name*/, heapwright::Target* target) {
  heapwright::LinkedFunctions linked;
  heapwright::EntryPoints& entry = linked.entry;
  entry.init = heapwright_init;
  entry.malloc = heapwright_malloc;
  entry.free = heapwright_free;
  entry.realloc = heapwright_realloc;
  entry.calloc = heapwright_calloc;
  entry.recalloc = heapwright_recalloc;
  entry.rezalloc = heapwright_rezalloc;
  entry.resize_pool = heapwright_resize_pool;
  entry.call = heapwright_call;
  entry.memalign = heapwright_memalign;
  entry.usable_size = heapwright_usable_size;
  entry.check = heapwright_check;
  entry.reset = heapwright_reset;
  entry.mark = heapwright_mark;
  entry.rewind = heapwright_rewind;
  entry.destroy = heapwright_destroy;
  entry.choose_blocks = heapwright_choose_blocks;
  entry.heap_size = heapwright_heap_size;
  linked.free_sized = heapwright_free_sized;
  linked.realloc_sized = heapwright_realloc_sized;
  linked.free_aligned = heapwright_free_aligned;
  linked.realloc_aligned = heapwright_realloc_aligned;
  linked.add_pool = heapwright_add_pool;
  linked.describe = heapwright_describe;
  linked.memlib = {heapwright_set_up_memlib, heapwright_reset_memlib, heapwright_grow_memlib};
  linked.counters = {__start___sancov_cntrs, __stop___sancov_cntrs};
  linked.blocks = {__start___sancov_pcs, __stop___sancov_pcs};
  return heapwright_load_linked(&linked, target);
}

}  // namespace

int main() {
  const heapwright::WorkerSetup setup{load, held_constructors};
  return heapwright_worker_main(&setup);
}

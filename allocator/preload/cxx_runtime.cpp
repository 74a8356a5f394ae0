#include "allocator/preload/cxx_runtime.hpp"

#include <atomic>
#include <cstdlib>
#include <new>

#include "allocator/address_space.hpp"
#include "allocator/preload/loaded_symbols.hpp"
#include "allocator/preload/process_heap.hpp"
#include "allocator/say.hpp"

namespace heapwright::preload {
namespace {

// A runtime has a pool for its exceptions. But if dlopen loaded it, a thread's first throw also
// takes the runtime's thread-local data from malloc, and the loader ends the process if that fails.
// This has room for a run of slots for each of those few requests.
constexpr std::size_t kSpareBytes = std::size_t{16} << 10;
constinit std::atomic<void*> spare_memory = nullptr;

struct CxxRuntime {
  std::new_handler (*get_new_handler)() = nullptr;
  void* (*operator_new)(std::size_t) = nullptr;
};

// It is looked up each time, since a plugin may bring one along and be unloaded with it.
CxxRuntime find_cxx_runtime() {
  CxxRuntime runtime;
  dl_iterate_phdr(
      [](dl_phdr_info* module, std::size_t /*size*/, void* result) {
        void* get_new_handler = find_function(*module, "_ZSt15get_new_handlerv");
        void* operator_new = find_function(*module, "_Znwm");
        if (get_new_handler == nullptr || operator_new == nullptr) return 0;
        *static_cast<CxxRuntime*>(result) = {
            reinterpret_cast<decltype(CxxRuntime::get_new_handler)>(get_new_handler),
            reinterpret_cast<decltype(CxxRuntime::operator_new)>(operator_new)};
        return 1;
      },
      &runtime);
  return runtime;
}

[[gnu::noinline, maybe_unused]] void set_memory_aside() {
  const ErrnoKept errno_kept;
  release(spare_memory.exchange(allocate(kSpareBytes)));
}

[[gnu::constructor]] void start_with_spare_memory() { keep_spare_memory(); }

}  // namespace

void keep_spare_memory() {
#ifndef HEAPWRIGHT_MM_CHECK  // the debugging mode would take it for the program's
  if (spare_memory.load(std::memory_order_relaxed) == nullptr) set_memory_aside();
#endif
}

void call_new_handler_or_throw() {
  const CxxRuntime runtime = find_cxx_runtime();
  // The handler may throw too.
  release(spare_memory.exchange(nullptr));
  if (runtime.operator_new != nullptr) {
    if (const std::new_handler handler = runtime.get_new_handler()) return handler();
    // No malloc grants this, so the runtime's own operator throws.
    runtime.operator_new(SIZE_MAX / 2);
  }
  mm::say("heapwright: operator new is out of memory, and finds no C++ runtime to throw with\n");
  std::abort();
}

}  // namespace heapwright::preload

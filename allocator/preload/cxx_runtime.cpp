#include "allocator/preload/cxx_runtime.hpp"

#include <atomic>
#include <cstdlib>
#include <new>
#include <optional>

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
  std::new_handler (*get_new_handler)();
  void* (*operator_new)(std::size_t);
};

// It is looked up each time, since a plugin may bring one along and be unloaded with it.
std::optional<CxxRuntime> find_cxx_runtime() {
  CxxRuntime runtime{};
  const bool is_found = any_module([&](const dl_phdr_info& module) {
    runtime = {reinterpret_cast<decltype(runtime.get_new_handler)>(
                   find_symbol(module, "_ZSt15get_new_handlerv")),
               reinterpret_cast<decltype(runtime.operator_new)>(find_symbol(module, "_Znwm"))};
    return runtime.get_new_handler != nullptr && runtime.operator_new != nullptr;
  });
  return is_found ? std::optional(runtime) : std::nullopt;
}

[[gnu::noinline]] void set_memory_aside() {
  const ErrnoKept errno_kept;
  release(spare_memory.exchange(allocate(kSpareBytes), std::memory_order_acq_rel));
}

[[gnu::constructor]] void start_with_spare_memory() { keep_spare_memory(); }

}  // namespace

void keep_spare_memory() {
  if (spare_memory.load(std::memory_order_relaxed) == nullptr) set_memory_aside();
}

void call_new_handler_or_throw() {
  const auto runtime = find_cxx_runtime();
  // The handler may throw too.
  release(spare_memory.exchange(nullptr, std::memory_order_acquire));
  if (runtime) {
    if (const std::new_handler handler = runtime->get_new_handler()) return handler();
    // No malloc grants this, so the runtime's own operator throws.
    runtime->operator_new(SIZE_MAX / 2);
  }
  mm::say("heapwright: operator new is out of memory, and finds no C++ runtime to throw with\n");
  std::abort();
}

}  // namespace heapwright::preload

// The callbacks that compilers put before each load and store: clang's for
// -fsanitize-coverage=trace-loads,trace-stores and gcc's for -fsanitize=kernel-address.
#include "runtime/monitor/access_monitor.hpp"

using heapwright::monitor;

#define HEAPWRIGHT_ACCESS_HOOKS(bytes)                                                      \
  void __sanitizer_cov_load##bytes(std::uint64_t address) {                                 \
    monitor.on_load(address, bytes, HEAPWRIGHT_CALLER);                                     \
  }                                                                                         \
  void __sanitizer_cov_store##bytes(std::uint64_t address) {                                \
    monitor.on_store(address, bytes, HEAPWRIGHT_CALLER);                                    \
  }                                                                                         \
  [[gnu::alias("__sanitizer_cov_load" #bytes)]] void __wrap___asan_load##bytes##_noabort(   \
      std::uint64_t);                                                                       \
  [[gnu::alias("__sanitizer_cov_store" #bytes)]] void __wrap___asan_store##bytes##_noabort( \
      std::uint64_t);

extern "C" {

HEAPWRIGHT_ACCESS_HOOKS(1)
HEAPWRIGHT_ACCESS_HOOKS(2)
HEAPWRIGHT_ACCESS_HOOKS(4)
HEAPWRIGHT_ACCESS_HOOKS(8)
HEAPWRIGHT_ACCESS_HOOKS(16)

void __wrap___asan_loadN_noabort(std::uint64_t address, std::uint32_t size) {
  monitor.on_load(address, size, HEAPWRIGHT_CALLER);
}

void __wrap___asan_storeN_noabort(std::uint64_t address, std::uint32_t size) {
  monitor.on_store(address, size, HEAPWRIGHT_CALLER);
}

void __wrap___asan_handle_no_return() {}
}

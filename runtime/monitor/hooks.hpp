// How a library that was built with heapwright-cc reports to whoever watches it. The library refers
// to the table weakly, so it also works in a program that has none. Libraries that are already
// built and the C programs of findings rely on this layout: a change needs a new name.
#pragma once

#include <cstdint>

namespace heapwright {

enum class Touch : std::uint8_t {
  kLoad,
  kStore,
  kAtomicLoad,
  kAtomicStore,  // or any other atomic that may write
  // The harness sees these two by itself.
  kLock,
  kSystemCall,
  // Old code synchronises through these. As steps, they are plain loads and stores.
  kVolatileLoad,
  kVolatileStore,
};

// The address of the call instruction that led to the function in which this stands.
#define HEAPWRIGHT_CALLER (reinterpret_cast<std::uint64_t>(__builtin_return_address(0)) - 1)

// A null entry is not called. `pc` lies in the instruction that reports.
struct LibraryHooks {
  using Access = void (*)(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc);

  Access load;
  Access store;
  void (*compare)(std::uint64_t left, std::uint64_t right, std::uint64_t pc);
  void (*compare_constant)(std::uint64_t constant);
  void (*list_counters)(std::uint8_t* begin, std::uint8_t* end);
  void (*list_blocks)(const void* begin, const void* end);
  void (*enter_block)(std::uint64_t pc);  // gcc has no counters
  void (*announce)();                     // before any of the library's own constructors
};

// Follows each atomic operation, once it is known whether a compare-and-swap has written. `order`
// is one of the compiler's __ATOMIC_ constants. A fence neither reads nor writes.
using OrderHook = void (*)(std::uint64_t address, std::uint64_t size, bool reads, bool writes,
                           int order, std::uint64_t pc);

enum class CompilerCheck : std::uint8_t { kIndex, kShift };

// Follows a check of UBSan's that has failed. `data` describes it, and `value` is the index or the
// count of the shift.
using CheckHook = void (*)(CompilerCheck check, const void* data, std::uint64_t value,
                           std::uint64_t pc);

// What a target with those checks exports as heapwright_checks_v1.
struct CheckCallbacks {
  void (*index)(const void* data, std::uint64_t index);
  void (*shift)(const void* data, std::uint64_t value, std::uint64_t count);
};

}  // namespace heapwright

extern "C" [[gnu::weak, gnu::visibility("default")]] heapwright::LibraryHooks heapwright_hooks_v1;
extern "C" [[gnu::weak, gnu::visibility("default")]] heapwright::OrderHook heapwright_order_hook_v1;
extern "C" [[gnu::weak, gnu::visibility("default")]] heapwright::CheckHook heapwright_check_hook_v1;

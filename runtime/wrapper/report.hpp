// Shared by the callbacks that heapwright-cc links into a library. They are hidden there, so no
// version script or symbolic binding can come between them and the code that calls them.
#pragma once

#include "runtime/monitor/hooks.hpp"

namespace heapwright {

template <auto kHook, typename... Arguments>
[[gnu::always_inline]] inline void report(Arguments... arguments) {
  if (&heapwright_hooks_v1 == nullptr) return;
  if (const auto hook = heapwright_hooks_v1.*kHook) hook(arguments...);
}

template <Touch kTouch>
[[gnu::always_inline]] inline void report_access(const volatile void* address, std::uint64_t size,
                                                 std::uint64_t pc) {
  constexpr bool kReads =
      kTouch == Touch::kLoad || kTouch == Touch::kAtomicLoad || kTouch == Touch::kVolatileLoad;
  constexpr auto kHook = kReads ? &LibraryHooks::load : &LibraryHooks::store;
  report<kHook>(reinterpret_cast<std::uint64_t>(address), size, kTouch, pc);
}

// With a `pc` of 0 there is only an order, and no access.
[[gnu::always_inline]] inline void report_order(const volatile void* address, std::uint64_t size,
                                                bool reads, bool writes, int order,
                                                std::uint64_t pc) {
  if (&heapwright_order_hook_v1 == nullptr) return;
  if (const OrderHook hook = heapwright_order_hook_v1)
    hook(reinterpret_cast<std::uint64_t>(address), size, reads, writes, order, pc);
}

}  // namespace heapwright

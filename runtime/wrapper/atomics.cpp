// -fsanitize=thread turns each atomic into a call of one of these. They report it, and then do it
// with the strongest order, so the library stays correct where nobody schedules its threads.
#include "runtime/wrapper/report.hpp"

using heapwright::report_access;
using heapwright::Touch;

namespace {

__extension__ using Wide = unsigned __int128;

template <typename Value>
Value compare_and_swap(volatile Value* address, Value expected, Value desired) {
  return __sync_val_compare_and_swap(address, expected, desired);
}

template <typename Value>
Value load(const volatile Value* address) {
  if constexpr (sizeof(Value) == sizeof(Wide)) {
    return compare_and_swap<Value>(const_cast<volatile Value*>(address), 0, 0);
  } else {
    return __atomic_load_n(address, __ATOMIC_SEQ_CST);
  }
}

template <typename Value, typename Change>
Value update(volatile Value* address, Change change) {
  for (Value old = *address;;) {
    const Value seen = compare_and_swap(address, old, static_cast<Value>(change(old)));
    if (seen == old) return old;
    old = seen;
  }
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define HEAPWRIGHT_UPDATE(bits, Value, name, result)                            \
  Value __tsan_atomic##bits##_##name(volatile Value* address, Value operand) {  \
    report_access<Touch::kAtomicStore>(address, bits / 8, HEAPWRIGHT_CALLER);   \
    return update(address, [&]([[maybe_unused]] Value old) { return result; }); \
  }

#define HEAPWRIGHT_EXCHANGE_IF(bits, Value, name)                                             \
  int __tsan_atomic##bits##_##name(volatile Value* address, Value* expected, Value desired) { \
    report_access<Touch::kAtomicStore>(address, bits / 8, HEAPWRIGHT_CALLER);                 \
    const Value seen = compare_and_swap(address, *expected, desired);                         \
    if (seen == *expected) return 1;                                                          \
    *expected = seen;                                                                         \
    return 0;                                                                                 \
  }

#define HEAPWRIGHT_ATOMICS(bits, Value)                                                     \
  HEAPWRIGHT_UPDATE(bits, Value, store, operand)                                            \
  HEAPWRIGHT_UPDATE(bits, Value, exchange, operand)                                         \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_add, (old + operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_sub, (old - operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_and, (old & operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_or, (old | operand))                                 \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_xor, (old ^ operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_nand, ~(old & operand))                              \
  HEAPWRIGHT_EXCHANGE_IF(bits, Value, compare_exchange_strong)                              \
  HEAPWRIGHT_EXCHANGE_IF(bits, Value, compare_exchange_weak)                                \
  Value __tsan_atomic##bits##_compare_exchange_val(volatile Value* address, Value expected, \
                                                   Value desired) {                         \
    report_access<Touch::kAtomicStore>(address, bits / 8, HEAPWRIGHT_CALLER);               \
    return compare_and_swap(address, expected, desired);                                    \
  }                                                                                         \
  Value __tsan_atomic##bits##_load(const volatile Value* address) {                         \
    report_access<Touch::kAtomicLoad>(address, bits / 8, HEAPWRIGHT_CALLER);                \
    return load(address);                                                                   \
  }
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {

HEAPWRIGHT_ATOMICS(8, std::uint8_t)
HEAPWRIGHT_ATOMICS(16, std::uint16_t)
HEAPWRIGHT_ATOMICS(32, std::uint32_t)
HEAPWRIGHT_ATOMICS(64, std::uint64_t)
HEAPWRIGHT_ATOMICS(128, Wide)

void __tsan_atomic_thread_fence() { __atomic_thread_fence(__ATOMIC_SEQ_CST); }
void __tsan_atomic_signal_fence() {}
}

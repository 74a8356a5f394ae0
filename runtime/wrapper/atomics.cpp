// -fsanitize=thread turns each atomic into a call of one of these. They report it, and then do it
// with the strongest order, so the library stays correct where nobody schedules its threads.
#include "runtime/wrapper/report.hpp"

using heapwright::report_access;
using heapwright::report_order;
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

// One that fails is a load, with an order of its own.
template <typename Value>
Value exchange_if(volatile Value* address, Value expected, Value desired, int order,
                  int failure_order, std::uint64_t pc) {
  report_access<Touch::kAtomicStore>(address, sizeof(Value), pc);
  const Value seen = compare_and_swap(address, expected, desired);
  const bool writes = seen == expected;
  report_order(address, sizeof(Value), true, writes, writes ? order : failure_order, pc);
  return seen;
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define HEAPWRIGHT_UPDATE(bits, Value, name, reads, result)                                 \
  Value __tsan_atomic##bits##_##name(volatile Value* address, Value operand, int order) {   \
    report_access<Touch::kAtomicStore>(address, bits / 8, HEAPWRIGHT_CALLER);               \
    const Value seen = update(address, [&]([[maybe_unused]] Value old) { return result; }); \
    report_order(address, bits / 8, reads, true, order, HEAPWRIGHT_CALLER);                 \
    return seen;                                                                            \
  }

#define HEAPWRIGHT_EXCHANGE_IF(bits, Value, name)                                           \
  int __tsan_atomic##bits##_##name(volatile Value* address, Value* expected, Value desired, \
                                   int order, int failure_order) {                          \
    const Value seen =                                                                      \
        exchange_if(address, *expected, desired, order, failure_order, HEAPWRIGHT_CALLER);  \
    if (seen == *expected) return 1;                                                        \
    *expected = seen;                                                                       \
    return 0;                                                                               \
  }

#define HEAPWRIGHT_ATOMICS(bits, Value)                                                           \
  HEAPWRIGHT_UPDATE(bits, Value, store, false, operand)                                           \
  HEAPWRIGHT_UPDATE(bits, Value, exchange, true, operand)                                         \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_add, true, (old + operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_sub, true, (old - operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_and, true, (old & operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_or, true, (old | operand))                                 \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_xor, true, (old ^ operand))                                \
  HEAPWRIGHT_UPDATE(bits, Value, fetch_nand, true, ~(old & operand))                              \
  HEAPWRIGHT_EXCHANGE_IF(bits, Value, compare_exchange_strong)                                    \
  HEAPWRIGHT_EXCHANGE_IF(bits, Value, compare_exchange_weak)                                      \
  Value __tsan_atomic##bits##_compare_exchange_val(volatile Value* address, Value expected,       \
                                                   Value desired, int order, int failure_order) { \
    return exchange_if(address, expected, desired, order, failure_order, HEAPWRIGHT_CALLER);      \
  }                                                                                               \
  Value __tsan_atomic##bits##_load(const volatile Value* address, int order) {                    \
    report_access<Touch::kAtomicLoad>(address, bits / 8, HEAPWRIGHT_CALLER);                      \
    const Value seen = load(address);                                                             \
    report_order(address, bits / 8, true, false, order, HEAPWRIGHT_CALLER);                       \
    return seen;                                                                                  \
  }
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {

HEAPWRIGHT_ATOMICS(8, std::uint8_t)
HEAPWRIGHT_ATOMICS(16, std::uint16_t)
HEAPWRIGHT_ATOMICS(32, std::uint32_t)
HEAPWRIGHT_ATOMICS(64, std::uint64_t)
HEAPWRIGHT_ATOMICS(128, Wide)

void __tsan_atomic_thread_fence(int order) {
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  report_order(nullptr, 0, false, false, order, HEAPWRIGHT_CALLER);
}
void __tsan_atomic_signal_fence() {}
}

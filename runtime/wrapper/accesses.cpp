// The callbacks of -fsanitize=thread for plain accesses, and those of -fsanitize-coverage.
#include "runtime/wrapper/report.hpp"

using heapwright::LibraryHooks;
using heapwright::report;
using heapwright::report_access;
using heapwright::report_order;
using heapwright::Touch;

#define HEAPWRIGHT_ACCESSES(variant, bytes)                          \
  void __tsan_##variant##read##bytes(void* address) {                \
    report_access<Touch::kLoad>(address, bytes, HEAPWRIGHT_CALLER);  \
  }                                                                  \
  void __tsan_##variant##write##bytes(void* address) {               \
    report_access<Touch::kStore>(address, bytes, HEAPWRIGHT_CALLER); \
  }

#define HEAPWRIGHT_VOLATILES(variant, bytes)                                 \
  void __tsan_##variant##volatile_read##bytes(void* address) {               \
    report_access<Touch::kVolatileLoad>(address, bytes, HEAPWRIGHT_CALLER);  \
  }                                                                          \
  void __tsan_##variant##volatile_write##bytes(void* address) {              \
    report_access<Touch::kVolatileStore>(address, bytes, HEAPWRIGHT_CALLER); \
  }

#define HEAPWRIGHT_CALLBACKS(bytes, Value)                                       \
  HEAPWRIGHT_ACCESSES(unaligned_, bytes)                                         \
  HEAPWRIGHT_VOLATILES(, bytes)                                                  \
  HEAPWRIGHT_VOLATILES(unaligned_, bytes)                                        \
  void __sanitizer_cov_trace_cmp##bytes(Value left, Value right) {               \
    report<&LibraryHooks::compare>(left, right, HEAPWRIGHT_CALLER);              \
  }                                                                              \
  void __sanitizer_cov_trace_const_cmp##bytes(Value constant, Value /*other*/) { \
    report<&LibraryHooks::compare_constant>(constant);                           \
  }

extern "C" {

HEAPWRIGHT_CALLBACKS(1, std::uint8_t)
HEAPWRIGHT_CALLBACKS(2, std::uint16_t)
HEAPWRIGHT_CALLBACKS(4, std::uint32_t)
HEAPWRIGHT_CALLBACKS(8, std::uint64_t)
HEAPWRIGHT_ACCESSES(, 2)
HEAPWRIGHT_ACCESSES(, 4)
HEAPWRIGHT_ACCESSES(, 8)
HEAPWRIGHT_ACCESSES(, 16)
HEAPWRIGHT_ACCESSES(unaligned_, 16)
HEAPWRIGHT_VOLATILES(, 16)
HEAPWRIGHT_VOLATILES(unaligned_, 16)

// clang also reports the increments of its own coverage counters. Taken for steps, they would make
// any two threads conflict in every block that both run.
[[gnu::weak, gnu::visibility("hidden")]] extern std::uint8_t __start___sancov_cntrs[];
[[gnu::weak, gnu::visibility("hidden")]] extern std::uint8_t __stop___sancov_cntrs[];

static bool is_counter(const std::uint8_t* address) {
  return address >= __start___sancov_cntrs && address < __stop___sancov_cntrs;
}
void __tsan_read1(std::uint8_t* address) {
  if (!is_counter(address)) report_access<Touch::kLoad>(address, 1, HEAPWRIGHT_CALLER);
}
void __tsan_write1(std::uint8_t* address) {
  if (!is_counter(address)) report_access<Touch::kStore>(address, 1, HEAPWRIGHT_CALLER);
}

void __tsan_read_range(void* address, std::uint64_t size) {
  report_access<Touch::kLoad>(address, size, HEAPWRIGHT_CALLER);
}
void __tsan_write_range(void* address, std::uint64_t size) {
  report_access<Touch::kStore>(address, size, HEAPWRIGHT_CALLER);
}
void __tsan_vptr_read(void** address) {
  report_access<Touch::kLoad>(address, sizeof *address, HEAPWRIGHT_CALLER);
}
void __tsan_vptr_update(void** address, void* /*value*/) {
  report_access<Touch::kStore>(address, sizeof *address, HEAPWRIGHT_CALLER);
}

// Later compilers call these in place of libc's, which the harness watches by their own names.
void* __tsan_memcpy(void* to, const void* from, std::uint64_t size) {
  return __builtin_memcpy(to, from, size);
}
void* __tsan_memmove(void* to, const void* from, std::uint64_t size) {
  return __builtin_memmove(to, from, size);
}
void* __tsan_memset(void* to, int value, std::uint64_t size) {
  return __builtin_memset(to, value, size);
}

void __tsan_init() { report<&LibraryHooks::announce>(); }
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}
// With these, a source tells of an order that its atomics do not show.
void __tsan_acquire(void* address) { report_order(address, 1, true, false, __ATOMIC_ACQUIRE, 0); }
void __tsan_release(void* address) { report_order(address, 1, true, true, __ATOMIC_RELEASE, 0); }
void __tsan_ignore_thread_begin() {}
void __tsan_ignore_thread_end() {}

void __sanitizer_cov_trace_cmpf(float /*left*/, float /*right*/) {}
void __sanitizer_cov_trace_cmpd(double /*left*/, double /*right*/) {}

// `cases` holds their number, their width, and then the values.
void __sanitizer_cov_trace_switch(std::uint64_t /*value*/, const std::uint64_t* cases) {
  for (std::uint64_t index = 0; index < cases[0]; ++index)
    report<&LibraryHooks::compare_constant>(cases[2 + index]);
}

void __sanitizer_cov_8bit_counters_init(std::uint8_t* begin, std::uint8_t* end) {
  report<&LibraryHooks::list_counters>(begin, end);
}
void __sanitizer_cov_pcs_init(const void* begin, const void* end) {
  report<&LibraryHooks::list_blocks>(begin, end);
}
void __sanitizer_cov_trace_pc() { report<&LibraryHooks::enter_block>(HEAPWRIGHT_CALLER); }
}

#include "props/tests/contention/traffic.hpp"

#include <array>
#include <ctime>
#include <unordered_map>
#include <utility>

#include "allocator/align.hpp"
#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload {
namespace {

constexpr std::uint64_t kNanosecondsPerSecond = 1'000'000'000;
constexpr std::size_t kLinesPerLeaf = 4096;

// A bit for each thread that has the line in its cache.
using Sharers = std::uint64_t;

// The thread's bit while it is in a counted call, and else 0.
thread_local Sharers caller = 0;

std::unordered_map<std::uintptr_t, std::array<Sharers, kLinesPerLeaf>> leaves;
Traffic traffic;
std::uint64_t now = 0;

void note(const volatile void* place, bool is_write) {
  if (caller == 0) return;
  // What this calls may have callbacks too.
  const Sharers own = std::exchange(caller, 0);
  const void* address = const_cast<const void*>(place);
  const std::uintptr_t line = address_of(address) / kCacheLine;
  Sharers& sharers = leaves[line / kLinesPerLeaf][line % kLinesPerLeaf];
  if (is_write && (sharers & ~own) != 0)
    ++(is_in_a_heap(address) ? traffic.heap_lines : traffic.table_lines);
  sharers = is_write ? own : sharers | own;
  caller = own;
}

template <typename Word>
Word exchange(volatile Word* word, Word value) {
  note(word, true);
  return __atomic_exchange_n(word, value, __ATOMIC_SEQ_CST);
}

// Only a lock is taken by a compare-and-swap that acquires.
template <typename Word>
Word compare_and_swap(volatile Word* word, Word expected, Word value, int order) {
  note(word, true);
  const Word seen = __sync_val_compare_and_swap(word, expected, value);
  if (caller != 0 && seen == expected && order == __ATOMIC_ACQUIRE) ++traffic.locks;
  return seen;
}

template <typename Word>
bool compare_exchange(volatile Word* word, Word* expected, Word value, int order) {
  const Word wanted = *expected;
  return (*expected = compare_and_swap(word, wanted, value, order)) == wanted;
}

}  // namespace

void* counted_allocate(std::size_t thread, std::size_t request) {
  caller = Sharers{1} << thread;
  void* block = allocate_with_callbacks(request);
  caller = 0;
  return block;
}

void counted_release(std::size_t thread, void* block) {
  caller = Sharers{1} << thread;
  release_with_callbacks(block);
  caller = 0;
}

Traffic take_traffic() { return std::exchange(traffic, {}); }
void pass_time(std::uint64_t nanoseconds) { now += nanoseconds; }

extern "C" {

// The test is linked with --wrap=clock_gettime.
int __wrap_clock_gettime(clockid_t /*clock*/, timespec* time) {
  *time = {static_cast<time_t>(now / kNanosecondsPerSecond),
           static_cast<long>(now % kNanosecondsPerSecond)};
  return 0;
}

void __tsan_init() {}
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}
void __tsan_atomic_signal_fence(int /*order*/) {}
void __tsan_read_range(void* start, std::size_t /*size*/) { note(start, false); }
void __tsan_write_range(void* start, std::size_t /*size*/) { note(start, true); }
// Newer versions of clang call these in place of libc's.
void* __tsan_memset(void* to, int byte, std::size_t size) {
  return __builtin_memset(to, byte, size);
}
void* __tsan_memcpy(void* to, const void* from, std::size_t size) {
  return __builtin_memcpy(to, from, size);
}
void* __tsan_memmove(void* to, const void* from, std::size_t size) {
  return __builtin_memmove(to, from, size);
}

#define HEAPWRIGHT_ACCESS_HOOKS(bytes)                             \
  void __tsan_read##bytes(void* at) { note(at, false); }           \
  void __tsan_write##bytes(void* at) { note(at, true); }           \
  void __tsan_unaligned_read##bytes(void* at) { note(at, false); } \
  void __tsan_unaligned_write##bytes(void* at) { note(at, true); }
HEAPWRIGHT_ACCESS_HOOKS(1)
HEAPWRIGHT_ACCESS_HOOKS(2)
HEAPWRIGHT_ACCESS_HOOKS(4)
HEAPWRIGHT_ACCESS_HOOKS(8)
HEAPWRIGHT_ACCESS_HOOKS(16)

#define HEAPWRIGHT_ATOMIC_HOOKS(bits)                                                              \
  using Word##bits = std::uint##bits##_t;                                                          \
  Word##bits __tsan_atomic##bits##_load(const volatile Word##bits* at, int /*order*/) {            \
    note(at, false);                                                                               \
    return __atomic_load_n(at, __ATOMIC_SEQ_CST);                                                  \
  }                                                                                                \
  void __tsan_atomic##bits##_store(volatile Word##bits* at, Word##bits value, int /*order*/) {     \
    exchange(at, value);                                                                           \
  }                                                                                                \
  Word##bits __tsan_atomic##bits##_exchange(volatile Word##bits* at, Word##bits value,             \
                                            int /*order*/) {                                       \
    return exchange(at, value);                                                                    \
  }                                                                                                \
  Word##bits __tsan_atomic##bits##_fetch_add(volatile Word##bits* at, Word##bits value,            \
                                             int /*order*/) {                                      \
    note(at, true);                                                                                \
    return __atomic_fetch_add(at, value, __ATOMIC_SEQ_CST);                                        \
  }                                                                                                \
  Word##bits __tsan_atomic##bits##_fetch_sub(volatile Word##bits* at, Word##bits value,            \
                                             int /*order*/) {                                      \
    note(at, true);                                                                                \
    return __atomic_fetch_sub(at, value, __ATOMIC_SEQ_CST);                                        \
  }                                                                                                \
  Word##bits __tsan_atomic##bits##_compare_exchange_val(volatile Word##bits* at,                   \
                                                        Word##bits expected, Word##bits value,     \
                                                        int order, int /*failure*/) {              \
    return compare_and_swap(at, expected, value, order);                                           \
  }                                                                                                \
  bool __tsan_atomic##bits##_compare_exchange_strong(volatile Word##bits* at,                      \
                                                     Word##bits* expected, Word##bits value,       \
                                                     int order, int /*failure*/) {                 \
    return compare_exchange(at, expected, value, order);                                           \
  }                                                                                                \
  bool __tsan_atomic##bits##_compare_exchange_weak(volatile Word##bits* at, Word##bits* expected,  \
                                                   Word##bits value, int order, int /*failure*/) { \
    return compare_exchange(at, expected, value, order);                                           \
  }
HEAPWRIGHT_ATOMIC_HOOKS(8)
HEAPWRIGHT_ATOMIC_HOOKS(32)
HEAPWRIGHT_ATOMIC_HOOKS(64)
}

}  // namespace heapwright::preload

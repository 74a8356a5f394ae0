#include "allocator/preload/lock.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>

#include "allocator/address_space.hpp"

namespace heapwright::preload {
namespace {

// A few microseconds: longer than most work under a lock, and no longer than a sleep and a wake-up.
constexpr int kSpins = 100;

void relax() {
#ifdef __x86_64__
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("isb");
#endif
}

}  // namespace

// A thread that has slept cannot tell whether others still do, so it leaves the flag set.
[[gnu::noinline]] bool Lock::wait_and_take() {
  for (int spins = 0; spins < kSpins; ++spins) {
    relax();
    if (word_.load(std::memory_order_relaxed) == kFree && try_take()) return true;
  }
  const ErrnoKept errno_kept;
  for (;;) {
    std::uint32_t seen = word_.load(std::memory_order_relaxed);
    if (is_lost(seen)) return false;
    const std::uint32_t contended = held() | kHasWaiters;
    if (!word_.compare_exchange_strong(seen, contended, std::memory_order_acquire)) continue;
    if (seen == kFree) return true;
    syscall(SYS_futex, &word_, FUTEX_WAIT_PRIVATE, contended, nullptr);
  }
}

[[gnu::noinline]] void Lock::wake_one() { syscall(SYS_futex, &word_, FUTEX_WAKE_PRIVATE, 1); }

void Lock::release_if_lost() {
  std::uint32_t seen = word_.load(std::memory_order_relaxed);
  if (is_lost(seen)) word_.compare_exchange_strong(seen, kFree, std::memory_order_relaxed);
}

}  // namespace heapwright::preload

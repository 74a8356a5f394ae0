// A lock that is not held across fork. Fork handlers run in an order that a malloc cannot choose,
// and fork takes stdio's locks after them, so holding ours there could deadlock.
//
// If another thread holds it at a fork, that thread is gone in the child, and the lock is *lost*.
// What it guards may be half-changed, so taking it then fails at once.
//
// It is the futex lock of Drepper's "Futexes Are Tricky", with the holder's generation in the word.
#pragma once

#include <sys/single_threaded.h>

#include <atomic>
#include <mutex>

#include "allocator/preload/generation.hpp"

namespace heapwright::preload {

class Lock {
 public:
  // False if it is lost.
  [[nodiscard]] bool take() { return try_take() || wait_and_take(); }
  [[nodiscard]] bool try_take();
  void release();

  bool is_lost() const { return is_lost(word_.load(std::memory_order_relaxed)); }
  // For a lock over data that is sound after each store.
  void release_if_lost();

 private:
  static constexpr std::uint32_t kFree = 0;
  static constexpr std::uint32_t kHasWaiters = 1;

  static std::uint32_t held() { return generation::current() << 1; }
  static bool is_lost(std::uint32_t word) {
    return word != kFree && (word & ~kHasWaiters) != held();
  }
  bool wait_and_take();
  void wake_one();

  std::atomic<std::uint32_t> word_ = kFree;
};

// Holds a lock for a scope. It is false if it could not take it.
class Guard {
 public:
  explicit Guard(Lock& lock) : lock_(lock), holds_(lock.take()) {}
  Guard(Lock& lock, std::try_to_lock_t /*tag*/) : lock_(lock), holds_(lock.try_take()) {}
  ~Guard() {
    if (holds_) lock_.release();
  }
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;

  explicit operator bool() const { return holds_; }

 private:
  Lock& lock_;
  bool holds_;
};

// As in glibc's mutex, a program with one thread does without the atomic exchanges.
inline bool Lock::try_take() {
  std::uint32_t seen = kFree;
  if (__libc_single_threaded == 0)
    return word_.compare_exchange_strong(seen, held(), std::memory_order_acquire);
  if (word_.load(std::memory_order_relaxed) != kFree) return false;
  word_.store(held(), std::memory_order_relaxed);
  return true;
}

inline void Lock::release() {
  if (__libc_single_threaded != 0) return word_.store(kFree, std::memory_order_relaxed);
  if ((word_.exchange(kFree, std::memory_order_release) & kHasWaiters) != 0) wake_one();
}

}  // namespace heapwright::preload

#pragma once

#include <atomic>
#include <cstddef>

namespace heapwright::preload {

inline constexpr std::size_t kCacheLine = 64;

// A value that any thread may read or change, and that publishes nothing else: a setting, a count
// or a hint.
template <typename Value>
class Relaxed {
 public:
  constexpr Relaxed() = default;
  constexpr explicit Relaxed(Value value) : value_(value) {}

  Value get() const { return value_.load(std::memory_order_relaxed); }
  void set(Value value) { value_.store(value, std::memory_order_relaxed); }
  // These two return the value before.
  Value add(Value amount) { return value_.fetch_add(amount, std::memory_order_relaxed); }
  Value subtract(Value amount) { return value_.fetch_sub(amount, std::memory_order_relaxed); }
  // If it holds another value, `expected` becomes that.
  bool replace(Value& expected, Value value) {
    return value_.compare_exchange_strong(expected, value, std::memory_order_relaxed);
  }

 private:
  std::atomic<Value> value_{};
};

}  // namespace heapwright::preload

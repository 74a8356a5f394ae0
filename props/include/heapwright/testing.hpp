// Heapwright's state machine and shadow model, for a pool allocator in your own test suite. It runs
// in the test's process, so a crash ends the test. Link heapwright::testing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#if __has_include(<gtest/gtest.h>)
#include <gtest/gtest.h>
#endif

namespace heapwright {

// The functions mean what those of heapwright/adapter.h do. Only the first three are required.
struct PoolAllocator {
  int (*init)(void* pool, std::size_t length) = nullptr;
  void* (*malloc)(std::size_t size) = nullptr;
  void (*free)(void* block) = nullptr;
  void* (*realloc)(void* block, std::size_t size) = nullptr;
  void* (*calloc)(std::size_t count, std::size_t size) = nullptr;
  void* (*memalign)(std::size_t alignment, std::size_t size) = nullptr;
  std::size_t (*usable_size)(void* block) = nullptr;
  int (*check)() = nullptr;
  std::size_t alignment = sizeof(void*);
  std::size_t pool_length = std::size_t{1} << 20;  // of the longest pool
  bool takes_edge_cases = true;                    // NULL, size 0, and sizes near SIZE_MAX
};

// One case, inside rc::check or RC_GTEST_PROP: it fails, and shrinks, if the allocator does.
void assert_correct(const PoolAllocator& allocator);

// Many cases. The shrunk calls of a fault and the seed, or nothing.
std::string find_fault(const PoolAllocator& allocator, std::uint64_t seed = 1, int cases = 200);

#ifdef GTEST_TEST
// EXPECT_TRUE(heapwright::is_correct(allocator));
inline testing::AssertionResult is_correct(const PoolAllocator& allocator, std::uint64_t seed = 1,
                                           int cases = 200) {
  const std::string fault = find_fault(allocator, seed, cases);
  return fault.empty() ? testing::AssertionSuccess() : testing::AssertionFailure() << fault;
}
#endif

}  // namespace heapwright

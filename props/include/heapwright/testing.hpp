// Heapwright's state machine and shadow model in your own test suite, for a pool allocator, a
// std::pmr::memory_resource or a standard Allocator. It runs in the test's process, so a crash ends
// the test. Link heapwright::testing.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <memory_resource>
#include <string>
#include <type_traits>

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

// How a memory resource or an Allocator is tried.
struct Trial {
  std::uint64_t seed = 1;
  int cases = 200;
  std::size_t max_alignment = 4096;
  bool takes_edge_cases = false;  // size 0, and sizes near SIZE_MAX
};

namespace detail {

using SharedResource = std::shared_ptr<std::pmr::memory_resource>;

struct Resources {
  std::function<SharedResource(std::pmr::memory_resource* upstream)> make;
  bool is_fresh = true;  // or else each case gets the same one
  // Of an Allocator: the size and the alignment of its value type.
  std::size_t unit = 1;
  std::size_t alignment = 0;
};

std::string find_fault_in(const Resources& resources, const Trial& trial);

template <typename Type>
concept Resource = std::derived_from<Type, std::pmr::memory_resource>;

template <typename Type>
concept Allocator = requires(Type allocator) {
  typename Type::value_type;
  allocator.deallocate(allocator.allocate(1), 1);
};

template <Allocator Wrapped>
class AsResource final : public std::pmr::memory_resource {
  using Traits = std::allocator_traits<Wrapped>;
  using Value = typename Traits::value_type;

 public:
  template <typename... Arguments>
  explicit AsResource(Arguments... arguments) : allocator_(arguments...) {}

 private:
  void* do_allocate(std::size_t bytes, std::size_t /*alignment*/) override {
    return std::to_address(Traits::allocate(allocator_, bytes / sizeof(Value)));
  }
  void do_deallocate(void* block, std::size_t bytes, std::size_t /*alignment*/) override {
    using Pointers = std::pointer_traits<typename Traits::pointer>;
    Traits::deallocate(allocator_, Pointers::pointer_to(*static_cast<Value*>(block)),
                       bytes / sizeof(Value));
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  Wrapped allocator_;
};

template <typename Type>
Resources resources_of_type() {
  constexpr bool kTakesUpstream = std::is_constructible_v<Type, std::pmr::memory_resource*>;
  Resources resources;
  if constexpr (Resource<Type>) {
    resources.make = [](std::pmr::memory_resource* upstream) -> SharedResource {
      if constexpr (kTakesUpstream)
        return std::make_shared<Type>(upstream);
      else
        return std::make_shared<Type>();
    };
  } else {
    resources.make = [](std::pmr::memory_resource* upstream) -> SharedResource {
      if constexpr (kTakesUpstream)
        return std::make_shared<AsResource<Type>>(upstream);
      else
        return std::make_shared<AsResource<Type>>();
    };
    resources.unit = sizeof(typename Type::value_type);
    resources.alignment = alignof(typename Type::value_type);
  }
  return resources;
}

template <Resource Type>
Resources resources_of(Type& resource) {
  return {[&resource](auto* /*upstream*/) { return SharedResource(SharedResource(), &resource); },
          false};
}

template <Allocator Type>
Resources resources_of(const Type& allocator) {
  return {
      [&allocator](auto* /*upstream*/) { return std::make_shared<AsResource<Type>>(allocator); },
      false, sizeof(typename Type::value_type), alignof(typename Type::value_type)};
}

template <std::invocable<std::pmr::memory_resource*> Factory>
Resources resources_of(const Factory& make) {
  return {std::cref(make)};
}

}  // namespace detail

// Each case makes a new object of a memory resource or an Allocator. One that can be constructed
// from an upstream resource gets one that refuses now and then, and has to give all of its memory
// back.
template <typename Type>
requires detail::Resource<Type> || detail::Allocator<Type> std::string find_fault(
    const Trial& trial = {}) {
  return detail::find_fault_in(detail::resources_of_type<Type>(), trial);
}

// Of a function that takes that upstream resource and returns a smart pointer to a new resource. Or
// of a resource or an Allocator that is there already, whose faults are not shrunk.
template <typename Subject>
requires requires(Subject subject) { detail::resources_of(subject); }
std::string find_fault(Subject&& subject, const Trial& trial = {}) {
  return detail::find_fault_in(detail::resources_of(subject), trial);
}

#ifdef GTEST_TEST
namespace detail {
inline testing::AssertionResult verdict_on(const std::string& fault) {
  return fault.empty() ? testing::AssertionSuccess() : testing::AssertionFailure() << fault;
}
}  // namespace detail

// EXPECT_TRUE(heapwright::is_correct(allocator));
inline testing::AssertionResult is_correct(const PoolAllocator& allocator, std::uint64_t seed = 1,
                                           int cases = 200) {
  return detail::verdict_on(find_fault(allocator, seed, cases));
}

// EXPECT_TRUE(heapwright::is_correct<MyResource>());
template <typename Type>
testing::AssertionResult is_correct(const Trial& trial = {}) {
  return detail::verdict_on(find_fault<Type>(trial));
}

// EXPECT_TRUE(heapwright::is_correct(my_resource));
template <typename Subject>
requires requires(Subject subject) { detail::resources_of(subject); }
testing::AssertionResult is_correct(Subject&& subject, const Trial& trial = {}) {
  return detail::verdict_on(find_fault(subject, trial));
}
#endif

}  // namespace heapwright

#include "runtime/system/memory.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>
#include <unistd.h>

#include <cerrno>
#include <string>

#include "allocator/align.hpp"

namespace heapwright {
namespace {

constexpr int kWritable = PROT_READ | PROT_WRITE;
constexpr int kPrivate = MAP_PRIVATE | MAP_ANONYMOUS;
constexpr unsigned kPages = 12;

Contract on_mmap() {
  Contract contract;
  contract.supplier.state(Supplier::kSystem);
  contract.supply.maps = true;
  contract.heap_limit.state(64 * kMiB);
  return contract;
}

char* page(std::uint64_t base, std::uint64_t number) {
  return pointer_to<char>(base + number * page_size());
}

// The real kernel, behind the interface of the simulated one.
struct Linux {
  static constexpr auto mmap = ::mmap;
  static constexpr auto munmap = ::munmap;
  static constexpr auto mprotect = ::mprotect;
  static constexpr auto madvise = ::madvise;
  static void* mremap(void* address, std::size_t old_length, std::size_t length, int flags,
                      void* to) {
    return ::mremap(address, old_length, length, flags, to);
  }
};

enum class Act { kMap, kMapIfFree, kUnmap, kProtect, kPurge, kShrink, kMove, kWrite, kCount };

struct PageCall {
  Act act;
  unsigned first;
  unsigned pages;
  unsigned other;
};

PageCall any_call() {
  const unsigned first = *rc::gen::resize(100, rc::gen::inRange(0U, kPages));
  const auto below = [](unsigned end) { return *rc::gen::resize(100, rc::gen::inRange(0U, end)); };
  return {static_cast<Act>(below(static_cast<unsigned>(Act::kCount))), first,
          1 + below(kPages - first), below(kPages)};
}

// Returns 0, or the error.
template <typename System>
int make(const PageCall& call, System& system, std::uint64_t base) {
  char* at = page(base, call.first);
  const std::size_t length = call.pages * page_size();
  const int protection = std::array{PROT_NONE, PROT_READ, kWritable, kWritable}[call.other % 4];
  const auto error_if = [](bool has_failed) { return has_failed ? errno : 0; };
  switch (call.act) {
    case Act::kMap:
      return error_if(system.mmap(at, length, protection, kPrivate | MAP_FIXED, -1, 0) != at);
    case Act::kMapIfFree:
      return error_if(system.mmap(at, length, protection, kPrivate | MAP_FIXED_NOREPLACE, -1, 0) !=
                      at);
    case Act::kUnmap:
      return error_if(system.munmap(at, length) != 0);
    case Act::kProtect:
      return error_if(system.mprotect(at, length, protection) != 0);
    case Act::kPurge:
      return error_if(system.madvise(at, length, MADV_DONTNEED) != 0);
    case Act::kShrink:
      return error_if(system.mremap(at, length, page_size(), 0, nullptr) != at);
    case Act::kMove:
      return error_if(system.mremap(at, page_size(), page_size(), MREMAP_MAYMOVE | MREMAP_FIXED,
                                    page(base, call.other)) == MAP_FAILED);
    default:
      return 0;
  }
}

// A page as "unmapped", "closed", or its first byte after "r" or "w". A pipe finds that out
// without a fault.
std::string real_state(char* at) {
  static const std::array<int, 2> ends = [] {
    std::array<int, 2> both{};
    EXPECT_EQ(pipe(both.data()), 0);
    return both;
  }();
  if (msync(at, page_size(), MS_ASYNC) != 0) return "unmapped";
  if (write(ends[1], at, 1) != 1) return "closed";
  if (read(ends[0], at, 1) == 1) return "w" + std::to_string(*at);
  char byte = 0;
  EXPECT_EQ(read(ends[0], &byte, 1), 1);
  return "r" + std::to_string(byte);
}

std::string simulated_state(Memory& memory, char* at) {
  const Access load = memory.check<false>(address_of(at), 1);
  if (load != Access::kAllowed) return load == Access::kProtected ? "closed" : "unmapped";
  return (memory.holds(address_of(at), 1) ? "w" : "r") + std::to_string(*at);
}

class MemoryTest : public testing::Test {
 protected:
  char* map(std::size_t pages, int protection = kWritable) {
    return static_cast<char*>(
        kernel.mmap(nullptr, pages * page_size(), protection, kPrivate, -1, 0));
  }
  void store(char* at, char byte) {
    ASSERT_EQ(memory.check<true>(address_of(at), 1), Access::kAllowed);
    *at = byte;
  }

  const Contract contract = on_mmap();
  Memory memory{contract};
  Kernel& kernel = memory.kernel();
};

RC_GTEST_FIXTURE_PROP(MemoryTest, AnswersAsLinuxDoes, (bool keeps_pages)) {
  const std::uint64_t base = kernel.zone().begin;
  const std::uint64_t real_base = memory.fenced().end;
  Linux real;
  // The second sequence meets the pages that the first has left in the cache.
  for (int sequence = 0; sequence < 2; ++sequence) {
    memory.reset(keeps_pages);
    munmap(page(real_base, 0), kPages * page_size());
    for (char count = 1; count <= 40; ++count) {
      const PageCall call = any_call();
      // Kernels differ in what a failed move leaves at its destination.
      if (call.act == Act::kMove &&
          (call.first == call.other || real_state(page(real_base, call.first)) == "unmapped"))
        continue;
      RC_ASSERT(make(call, kernel, base) == make(call, real, real_base));
      if (call.act == Act::kWrite && real_state(page(real_base, call.first))[0] == 'w') {
        *page(real_base, call.first) = count;
        store(page(base, call.first), count);
      }
      std::uint64_t mapped = 0;
      for (unsigned number = 0; number < kPages; ++number) {
        const std::string state = real_state(page(real_base, number));
        RC_ASSERT(simulated_state(memory, page(base, number)) == state);
        if (!keeps_pages) RC_ASSERT(real_state(page(base, number)) == state);
        mapped += state != "unmapped" ? page_size() : 0;
      }
      RC_ASSERT(memory.size() == mapped);
    }
  }
}

RC_GTEST_FIXTURE_PROP(MemoryTest, PlacesMappingsApartAndAlwaysAlike, ()) {
  const auto sizes = *rc::gen::container<std::vector<unsigned>>(rc::gen::inRange(1U, 40U));
  const auto addresses = [&](bool keeps_pages) {
    memory.reset(keeps_pages);
    std::vector<char*> starts;
    for (const unsigned pages : sizes) {
      char* start = starts.emplace_back(map(pages));
      RC_ASSERT(address_of(start) % (2 * page_size()) == page_size());
      RC_ASSERT(kernel.mappings().at(address_of(start) - 1) == nullptr);
      RC_ASSERT(kernel.mappings().at(address_of(start) + pages * page_size()) == nullptr);
      if (pages % 3 == 0) kernel.munmap(start, pages * page_size());
    }
    return starts;
  };
  RC_ASSERT(addresses(false) == addresses(true));
}

TEST_F(MemoryTest, RefusesTheChosenRequestAndNoOther) {
  memory.quota().requests_until_refusal = 2;
  char* reserved = map(2, PROT_NONE);
  ASSERT_NE(reserved, MAP_FAILED);
  EXPECT_EQ(kernel.mprotect(reserved, page_size(), kWritable), -1);
  EXPECT_EQ(errno, ENOMEM);
  EXPECT_FALSE(memory.holds(address_of(reserved), 1));
  EXPECT_EQ(kernel.mprotect(reserved, page_size(), kWritable), 0);
  EXPECT_TRUE(memory.holds(address_of(reserved), page_size()));
  EXPECT_FALSE(memory.holds(address_of(reserved), page_size() + 1));
}

TEST_F(MemoryTest, RefusesOnlyAMunmapThatSplitsAMapping) {
  char* start = map(4);
  memory.quota().requests_until_refusal = 1;
  EXPECT_EQ(kernel.munmap(start, page_size()), 0);
  EXPECT_EQ(kernel.munmap(start + 2 * page_size(), page_size()), -1);
  EXPECT_EQ(errno, ENOMEM);
  EXPECT_EQ(memory.size(), 3 * page_size());
}

TEST_F(MemoryTest, KeepsToALimit) {
  memory.set_limit(3 * page_size());
  char* first = map(2);
  EXPECT_EQ(map(2), MAP_FAILED);
  kernel.munmap(first, page_size());
  EXPECT_NE(map(2), MAP_FAILED);
}

TEST_F(MemoryTest, AChildOfAForkLosesWhatWasAdvised) {
  for (const bool keeps_pages : {false, true}) {
    memory.reset(keeps_pages);
    const std::uint64_t base = address_of(map(3));
    for (unsigned number = 0; number < 3; ++number) store(page(base, number), 7);
    ASSERT_EQ(kernel.madvise(page(base, 0), page_size(), MADV_WIPEONFORK), 0);
    ASSERT_EQ(kernel.madvise(page(base, 1), page_size(), MADV_DONTFORK), 0);
    kernel.enter_child_of_fork();
    EXPECT_EQ(simulated_state(memory, page(base, 0)), "w0");
    EXPECT_EQ(simulated_state(memory, page(base, 1)), "unmapped");
    EXPECT_EQ(simulated_state(memory, page(base, 2)), "w7");
  }
}

TEST_F(MemoryTest, FreedPagesKeepTheirBytesUntilTheyAreDropped) {
  char* start = map(1);
  store(start, 7);
  kernel.madvise(start, page_size(), MADV_FREE);
  EXPECT_EQ(*start, 7);
  kernel.drop_freed_pages();
  kernel.madvise(start, page_size(), MADV_FREE);
  EXPECT_EQ(*start, 0);
}

}  // namespace
}  // namespace heapwright

#include <gmock/gmock.h>

#include <array>

#include "heapwright/testing.hpp"

namespace heapwright {
namespace {

using testing::HasSubstr;

constexpr Trial kBrief{.cases = 40};

enum class Slip : std::uint8_t { kNone, kAlignment, kSizeOfFree, kLeak, kNull, kAfterRefusal };

// It keeps the last block that was freed, for the next request that is just like that one.
template <Slip kSlip>
class Recycler final : public std::pmr::memory_resource {
 public:
  explicit Recycler(memory_resource* upstream) : upstream_(upstream) {}
  Recycler(const Recycler&) = delete;
  Recycler& operator=(const Recycler&) = delete;
  ~Recycler() override {
    if (kSlip != Slip::kLeak) drop_spare();
  }

 private:
  void* do_allocate(std::size_t size, std::size_t alignment) override try {
    if (spare_ != nullptr && size == size_ && alignment == alignment_)
      return std::exchange(spare_, nullptr);
    last_ = upstream_->allocate(size + kSkew, alignment);
    return static_cast<char*>(last_) + kSkew;
  } catch (const std::bad_alloc&) {
    if (kSlip == Slip::kNull) return nullptr;
    if (kSlip == Slip::kAfterRefusal && last_ != nullptr) return last_;
    throw;
  }
  void do_deallocate(void* block, std::size_t size, std::size_t alignment) override {
    drop_spare();
    last_ = nullptr;
    spare_ = block;
    size_ = size;
    alignment_ = kSlip == Slip::kSizeOfFree ? 1 : alignment;
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  void drop_spare() {
    if (spare_ != nullptr)
      upstream_->deallocate(static_cast<char*>(spare_) - kSkew, size_ + kSkew, alignment_);
  }

  static constexpr std::size_t kSkew = kSlip == Slip::kAlignment ? 16 : 0;
  memory_resource* upstream_;
  void* last_ = nullptr;
  void* spare_ = nullptr;
  std::size_t size_ = 0;
  std::size_t alignment_ = 0;
};

TEST(Resources, ThatAreCorrectPassInEachForm) {
  EXPECT_TRUE(is_correct<Recycler<Slip::kNone>>(kBrief));
  EXPECT_TRUE(is_correct<std::pmr::monotonic_buffer_resource>(kBrief));
  EXPECT_TRUE(is_correct(*std::pmr::new_delete_resource(), kBrief));
  EXPECT_TRUE(is_correct(
      [](std::pmr::memory_resource* upstream) {
        return std::make_unique<std::pmr::monotonic_buffer_resource>(100, upstream);
      },
      kBrief));
}

TEST(Resources, ThatAreFullMayThrow) {
  std::array<char, 4096> buffer{};
  std::pmr::monotonic_buffer_resource fixed(buffer.data(), buffer.size(),
                                            std::pmr::null_memory_resource());
  EXPECT_TRUE(is_correct(fixed, kBrief));
  EXPECT_THAT(find_fault(*std::pmr::null_memory_resource(), kBrief), HasSubstr("no verdict"));
}

TEST(Resources, ShowEachKindOfFault) {
  EXPECT_THAT(find_fault<Recycler<Slip::kAlignment>>(), HasSubstr("misaligned: allocate(1, 32)"));
  EXPECT_THAT(find_fault<Recycler<Slip::kSizeOfFree>>(), HasSubstr("gave that back as"));
  EXPECT_THAT(find_fault<Recycler<Slip::kLeak>>(), HasSubstr("did not give 1 block back"));
  EXPECT_THAT(find_fault<Recycler<Slip::kNull>>(), HasSubstr("has to throw std::bad_alloc"));
  EXPECT_THAT(find_fault<Recycler<Slip::kAfterRefusal>>(), HasSubstr("overlap"));
}

struct alignas(32) Wide {
  std::array<char, 96> bytes;
};

// It takes a count for a number of bytes.
struct Miscounting {
  using value_type = Wide;
  explicit Miscounting(std::pmr::memory_resource* resource) : upstream(resource) {}
  Wide* allocate(std::size_t count) const {
    return static_cast<Wide*>(upstream->allocate(count, alignof(Wide)));
  }
  void deallocate(Wide* block, std::size_t count) const {
    upstream->deallocate(block, count, alignof(Wide));
  }
  std::pmr::memory_resource* upstream;
};

TEST(Allocators, AreAskedForCountsOfTheirType) {
  EXPECT_TRUE(is_correct<std::pmr::polymorphic_allocator<Wide>>(kBrief));
  EXPECT_TRUE(is_correct(std::allocator<Wide>(), kBrief));
  EXPECT_THAT(find_fault<Miscounting>(), HasSubstr("allocate(1)"));
}

}  // namespace
}  // namespace heapwright

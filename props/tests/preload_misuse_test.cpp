// A program's mistakes, which the preload library has to stop.
#include <cstring>

#include "allocator/block.hpp"
#include "allocator/preload/region.hpp"
#include "props/tests/preload_fixture.hpp"

namespace heapwright {
namespace {

TEST_F(Preload, AMistakeIsStoppedInAnyHeap) {
  const auto property = [&] {
    use_heap(Level::kCore);
    const std::size_t size = 40 + below(std::uint64_t{16} << below(13));
    const std::uint64_t mistake = below(6);
    auto* block = static_cast<std::byte*>(entry.malloc(size));
    std::memset(block, static_cast<int>(below(256)), size);
    const std::string words = last_words([&] {
      if (mistake <= 1) entry.free(block);
      if (mistake == 0) entry.free(block);
      if (mistake == 1) entry.realloc(block, size + 1 + size / 2);
      if (mistake == 2) entry.free(block + 1);
      if (mistake == 3) entry.free(block + 16);
      if (mistake == 4) entry.free(&executor);
      if (mistake == 5) entry.free(reinterpret_cast<char*>(&executor) + 1);
    });
    RC_ASSERT(words.starts_with("heapwright: invalid pointer") ||
              (mistake <= 1 && words.starts_with("heapwright: double free")));
  };
  EXPECT_TRUE(holds(property, kCost));
}

TEST_F(Preload, AWriteToAFreedLinkIsStopped) {
  const auto property = [&] {
    begin();
    auto* block = static_cast<std::byte*>(entry.malloc(1 + below(1024)));
    const std::size_t size = entry.usable_size(block);
    entry.free(block);
    block[below(16)] ^= std::byte{1} << below(8);
    const bool trims = below(2) == 0;
    RC_ASSERT(last_words([&] {
                trims ? static_cast<void>(entry.trim(0)) : static_cast<void>(entry.malloc(size));
              }).starts_with("heapwright: corrupted free list"));
  };
  EXPECT_TRUE(holds(property));
}

// The block waits in the outbox of the thread that freed it, or in its arena's inbox.
TEST_F(Preload, AMistakeIsStoppedOnABlocksWayHome) {
  const auto property = [&] {
    begin();
    const std::uint64_t size = any_of({16, 100, 1024, 4096});
    play({{Op::kMalloc, 0, size}, {Op::kThread, 0, 2}, {Op::kMalloc, 1, 8}});
    auto* block = pointer_to<std::byte>(executor.model().find(0)->address);
    play({{Op::kFree, 0}});
    const bool is_delivered = below(2) == 0;
    if (is_delivered) play({{Op::kThreadExit}});
    play({{Op::kThread, 0, 1}});
    const bool frees_again = !is_delivered || below(2) == 0;
    if (!frees_again) block[below(16)] ^= std::byte{1} << below(8);
    const std::string words = last_words([&] {
      if (frees_again) entry.free(block);
      for (int count = 0; count < 2000; ++count) entry.malloc(size);
    });
    RC_ASSERT(words.starts_with(frees_again ? "heapwright: double free"
                                            : "heapwright: corrupted free list"));
  };
  EXPECT_TRUE(holds(property, 4));
}

TEST_F(Preload, AForgedBlockOutsideTheHeapsBlocksIsStopped) {
  const auto property = [&] {
    begin();
    // This block ends the heap, which starts in its first page with its tables.
    const std::uintptr_t last = address_of(entry.memalign(32, 5000));
    const std::uintptr_t start =
        align_down(last - front.mallinfo2().arena + 5000 + 512, page_size()) +
        preload::Region::kHeapSkew;
    const bool is_past_the_end = below(2) == 0;
    const std::size_t offset = below(2) == 0 ? 0 : 16 * below(40);
    const mm::Block forged(pointer_to((is_past_the_end ? last + 8192 : start) + offset));
    if (is_past_the_end) forged.set_tag(48 | mm::kUsed | mm::kPreviousUsed);
    RC_ASSERT(last_words([&] {
                entry.free(forged.payload());
              }).starts_with("heapwright: invalid pointer"));
  };
  EXPECT_TRUE(holds(property, 10));
}

TEST_F(Preload, AnOverwrittenTagIsStopped) {
  const auto property = [&] {
    begin();
    // With an alignment it goes back to its arena, or is a mapping, and is not cached.
    const std::size_t size = any_of({5000, 9000, 70'000, 1 << 20});
    void* before = entry.memalign(32, size);
    auto* block = static_cast<std::byte*>(entry.memalign(32, size));
    std::memset(block, 0, size);
    const bool is_mapped = front.mallinfo2().hblks != 0;
    const mm::Tag tag = mm::Block(block).tag();
    // The footer is only read if the block before is free.
    if (!is_mapped && below(2) == 0) {
      entry.free(before);
      const mm::Tag footer = mm::Block(block).previous_footer();
      mm::store_word(block - 2 * mm::kTagSize,
                     any_of({mm::Tag{0}, mm::Tag{1} << 40, footer - 32, footer + size}));
    } else {
      mm::Block(block).set_tag(
          any_of({mm::Tag{0}, tag ^ mm::kUsed, tag ^ mm::kTiny, tag ^ mm::kRun,
                  tag ^ mm::Tag{1} << 40, tag - 32, tag + 64, (tag & ~mm::kFlags) - 32}));
    }
    RC_ASSERT(last_words([&] { entry.free(block); }).starts_with("heapwright: "));
  };
  EXPECT_TRUE(holds(property));
}

}  // namespace
}  // namespace heapwright

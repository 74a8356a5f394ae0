// The preload library against the shadow model and mm_check, in sequences of several shapes.
#include "allocator/preload/gaps.hpp"
#include "allocator/preload/options.hpp"
#include "props/tests/preload_fixture.hpp"

namespace heapwright {
namespace {

Sequence burst(Op op, Slot first, Slot count, std::uint64_t size = 0) {
  Sequence calls;
  for (Slot slot = first; slot < first + count; ++slot) calls.push_back({op, slot, size});
  return calls;
}

TEST_F(Preload, ItAgreesWithTheModel) {
  EXPECT_TRUE(holds([&] { run_heap_machine(executor, Level::kEdge); }, kCost));
}

TEST_F(Preload, ItAgreesWithTheModelUnderAnyOptions) {
  const auto property = [&] {
    begin();
    for (std::uint64_t count = below(5); count > 0; --count) {
      const int name =
          any_of({M_MMAP_THRESHOLD, M_MMAP_MAX, M_TRIM_THRESHOLD, M_ARENA_MAX, M_MXFAST, M_TOP_PAD,
                  M_ARENA_TEST, M_CHECK_ACTION, M_PERTURB, M_GRAIN});
      const int value = any_of({0, 1, 2, 2000, 1 << 20, -1});
      const bool is_refused = name == M_GRAIN || (name == M_PERTURB && value != 0) ||
                              (name == M_MMAP_THRESHOLD && value < 0);
      RC_ASSERT(front.mallopt(name, value) == (is_refused ? 0 : 1));
    }
    drive_heap_machine(executor, Level::kEdge);
    finish();
  };
  EXPECT_TRUE(holds(property, kCost));
}

TEST_F(Preload, LargeBlocksTakeOnlySoManyMappings) {
  const auto property = [&] {
    const Call large{Op::kMemalign, 0, preload::kFirstHugeSize + below(4096), 16U << below(10)};
    executor.begin({.own_checker = Checking::kAtEnd});
    for (Slot slot = 0; slot < preload::kMostHugeBlocks + 10; ++slot)
      executor.step({large.op, slot, large.size, large.extra});
    finish();
    RC_ASSERT(executor.model().blocks().size() == preload::kMostHugeBlocks + 10);
    RC_ASSERT(front.mallinfo2().hblks == preload::kMostHugeBlocks);
  };
  EXPECT_TRUE(holds(property, 200));
}

// The call is stopped at any step of its work under the lock that it shares with the main thread.
TEST_F(Preload, ItGoesOnBesideACallThatIsStoppedOrLostInAFork) {
  const auto property = [&] {
    begin();
    front.mallopt(M_ARENA_MAX, any_of({1, 2, 3}));
    const std::uint64_t size = any_of({48, 48, 900, 3000, 20'000});
    const auto count = static_cast<Slot>(1 + below(std::min<std::uint64_t>(1500, 4 * kMiB / size)));
    const std::uint64_t owner = 1 + below(2);
    play({{Op::kMalloc, 0, 5000},
          {Op::kThread, 0, 2},
          {Op::kMalloc, 1, 5000},
          {Op::kThread, 0, owner}});
    play(burst(Op::kMalloc, 4, count, size));
    play({{Op::kMemalign, 2, 100'000, 64}, {Op::kMemalign, 3, 100'000, 64}, {Op::kFree, 2}});
    play({{Op::kThread, 0, 2}, {Op::kPause, 0, 30 + below(any_of({60, 200}))}});
    play({any_of<Call>(
        {{Op::kMalloc, 2, 7000}, {Op::kMalloc, 2, 7000}, {Op::kTrim}, {Op::kThreadExit}})});
    play({{Op::kThread, 0, any_of<std::uint64_t>({1, 1, 3})},
          {below(3) != 0 ? Op::kFork : Op::kForkParent}});
    for (std::uint64_t turns = 1 + below(5); turns > 0; --turns) {
      if (below(4) == 0) play({{Op::kSleep, 0, 1100}});
      play(any_of<Sequence>({burst(Op::kFree, 4, count),
                             burst(Op::kFree, 4, count),
                             burst(Op::kMalloc, 4, count, 1000),
                             {{Op::kMalloc, 2, 200}},
                             {{Op::kRealloc, 3, 110'000}},
                             {{Op::kMalloc, 2, 8 * kMiB}},
                             {{Op::kTrim}}}));
    }
    finish();
    RC_ASSERT(!executor.finish().out_of_memory_at);
    const struct mallinfo2 info = front.mallinfo2();
    RC_ASSERT(info.uordblks + info.hblkhd >= executor.model().live_bytes());
  };
  EXPECT_TRUE(holds(property));
}

TEST_F(Preload, BlocksThatAreHandedOnGoHome) {
  const auto property = [&] {
    begin();
    const std::uint64_t size = any_of({64, 1000, 4000});
    const auto count = static_cast<Slot>(100 + below(2000));
    const auto stride = static_cast<Slot>(any_of({20, 200, 2000}));
    play({{Op::kThread, 0, 3}, {Op::kMalloc, count, 8}, {Op::kThread, 0, 2}});
    play(burst(Op::kMalloc, 0, count, size));
    if (below(2) == 0) play({{Op::kThreadExit}});
    const std::uint64_t who_allocates = below(4);
    for (Slot first = 0; first < count; first += stride) {
      play({{Op::kThread, 0, 3}});
      play(burst(Op::kFree, first, std::min(stride, count - first)));
      for (const std::uint64_t thread : {2, 3}) {
        if ((who_allocates >> (thread - 2) & 1) != 0)
          play({{Op::kThread, 0, thread}, {Op::kMemalign, count, 8, 1024}});
      }
    }
    play({{Op::kThread, 0, 2}, {Op::kThreadExit}, {Op::kThread, 0, 3}, {Op::kThreadExit}});
    finish();
    // The library's spare memory, and the main thread's cache.
    RC_ASSERT(front.mallinfo2().uordblks < executor.model().live_bytes() * 8 + 32 * kKiB);
  };
  EXPECT_TRUE(holds(property, 5 * kCost));
}

TEST_F(Preload, AProducerGetsItsBlocksBackFromItsConsumer) {
  const auto property = [&] {
    begin();
    const std::uint64_t size = any_of({16, 64, 1000, 3000, 4096});
    const auto count = static_cast<Slot>(1 + below(std::min<std::uint64_t>(600, kMiB / 2 / size)));
    play({{Op::kThread, 0, 2}, {Op::kMalloc, count, 8}});
    const std::uint64_t rounds = std::min<std::uint64_t>(40, 8000 / count);
    for (std::uint64_t round = 0; round < rounds; ++round) {
      play({{Op::kThread, 0, 1}});
      play(burst(Op::kMalloc, 0, count, size));
      play({{Op::kThread, 0, 2}});
      play(burst(Op::kFree, 0, count));
      if (below(8) == 0) play({any_of<Call>({{Op::kSleep, 0, 70}, {Op::kTrim}})});
    }
    finish();
    // Beside one round's blocks there are an outbox, the first runs, and the library's own.
    RC_ASSERT(front.mallinfo2().arena < count * size * 5 / 4 + 192 * kKiB);
  };
  EXPECT_TRUE(holds(property, 10 * kCost));
}

// A live block at the heap's end is no obstacle. What is given back is used again before the heap
// grows, unless the kernel refuses it.
TEST_F(Preload, AddressesGoBackAndAreTakenAgain) {
  constexpr std::size_t kGap = preload::Gaps::kSize;
  const auto property = [&] {
    executor.begin({.own_checker = Checking::kAtEnd});
    front.mallopt(M_MMAP_MAX, 0);
    const std::uint64_t size = any_of({kMiB, 5 * kMiB, 20 * kMiB}) + below(4096);
    const auto count = static_cast<Slot>((6 + below(4)) * kGap / size);
    play(burst(Op::kMalloc, 0, count, size));
    if (below(2) == 0) play({{Op::kMalloc, count, 100'000}});
    const auto highest_block = [&] {
      std::uint64_t address = 0;
      for (Slot slot = 0; slot < count; ++slot)
        address = std::max(address, executor.model().find(slot)->address);
      return address;
    };
    const std::uint64_t peak = highest_block();
    Sequence frees = burst(Op::kFree, 0, count);
    for (std::size_t left = frees.size(); left > 1; --left)
      std::swap(frees[left - 1], frees[below(left)]);
    play(frees);
    if (below(2) == 0) play({{Op::kTrim}});
    RC_ASSERT(front.mallinfo2().arena < 4 * kGap);
    const bool is_refused = below(3) == 0;
    if (is_refused) play({{Op::kRefuse, 0, 1 + below(3)}});
    for (Slot slot = 0; slot < count; ++slot)
      play({any_of<Call>({{Op::kMalloc, slot, size}, {Op::kCalloc, slot, size, 1}})});
    finish();
    // What stayed mapped is used first, and may leave a remainder at each end.
    RC_ASSERT(is_refused || highest_block() <= peak + 2 * size + kMiB);
  };
  EXPECT_TRUE(holds(property, 20 * kCost));
}

TEST_F(Preload, AnAlignedRequestThatASlotServesGetsOne) {
  const auto property = [&] {
    use_heap(Level::kCore);
    const std::size_t alignment = std::size_t{32} << below(5);
    const std::size_t size = below(1025);
    void* block = entry.memalign(alignment, size);
    RC_ASSERT(address_of(block) % alignment == 0U);
    RC_ASSERT(entry.usable_size(block) == align_up(std::max<std::size_t>(size, 1), alignment));
  };
  EXPECT_TRUE(holds(property, 4 * kCost));
}

// The C library and other keys' destructors may call after the thread's cache is gone.
TEST_F(Preload, AThreadThatHasEndedCanStillAllocate) {
  static std::size_t size = 0;
  static std::size_t granted = 0;
  const auto last_calls = [](void* /*value*/) {
    const EntryPoints& own = preload_executor().target().entry;
    void* block = own.malloc(size);
    granted = own.usable_size(block);
    own.free(block);
  };
  const auto property = [&] {
    begin();
    size = 1 + below(std::uint64_t{16} << below(18));
    granted = 0;
    play({{Op::kThread, 0, 2}, {Op::kMalloc, 0, 8}});
    pthread_key_t key = 0;
    environment->services.create_key(&key, last_calls);
    executor.client().observers.after_call = [&](std::size_t /*line*/) {
      environment->services.set_value(key, &key);
    };
    play({{Op::kFree, 0}});
    executor.client().observers.after_call = nullptr;
    play({{Op::kThreadExit}, {Op::kThread, 0, 1}});
    finish();
    RC_ASSERT(granted >= size);
  };
  EXPECT_TRUE(holds(property, kCost));
}

TEST_F(Preload, FreePagesGoBackWithTimeUnlessTheyAreToBeKept) {
  const auto property = [&] {
    begin();
    const bool are_kept = below(4) == 0;
    if (are_kept) front.mallopt(M_TRIM_THRESHOLD, 1 << 30);
    const std::uint64_t size = any_of({1000, 4096, 100'000});
    const auto count =
        static_cast<Slot>(std::min((2 + below(12)) * kMiB / size, std::uint64_t{1500}));
    for (std::uint64_t rounds = 1 + below(3); rounds > 0; --rounds) {
      play({{Op::kThread, 0, 1 + below(2)}});
      play(burst(Op::kMalloc, 0, count, size));
      play(burst(Op::kFree, 0, count));
      play({{Op::kSleep, 0, any_of<std::uint64_t>({0, 0, 70, 1100})}});
    }
    play({{Op::kThread, 0, 2}, {Op::kThreadExit}, {Op::kThread, 0, 1}});
    play(burst(Op::kMalloc, 0, 1200, 32));
    play(burst(Op::kFree, 0, 1200));
    const auto reviews = [&](int times, std::uint64_t interval) {
      for (; times > 0; --times) {
        play({{Op::kSleep, 0, interval}});
        for (int pairs = 0; pairs < 300; ++pairs) play({{Op::kMalloc, 0, 16}, {Op::kFree, 0}});
      }
    };
    if (below(4) == 0) reviews(16, 66);
    // A cache is renewed at one review, and its pages are old four pauses later.
    reviews(6, 2000);
    finish();
    RC_ASSERT((front.mallinfo2().keepcost > 64 * kKiB) == are_kept);
  };
  EXPECT_TRUE(holds(property, 5 * kCost));
}

TEST_F(Preload, AResizeThatIsRefusedMemoryLosesNothing) {
  const auto property = [&] {
    begin();
    front.mallopt(M_MMAP_MAX, any_of({0, 1, 100}));
    const auto any_size = [] {
      return any_of<std::uint64_t>({100, 3000, 100'000, kMiB, 34 * kMiB});
    };
    const std::uint64_t size = any_size();
    play({{Op::kMalloc, 0, size}, {Op::kMalloc, 1, any_size()}});
    play({any_of<Call>({{Op::kRefuse, 0, 1 + below(3)}, {Op::kLimit, 0, below(size / 4)}})});
    for (std::uint64_t turns = 1 + below(3); turns > 0; --turns)
      play({{Op::kRealloc, 0, any_of({any_size(), size + size / 50, size + size / 2})}});
    finish();
    RC_ASSERT(executor.model().blocks().size() == 2U);
  };
  EXPECT_TRUE(holds(property, kCost));
}

}  // namespace
}  // namespace heapwright

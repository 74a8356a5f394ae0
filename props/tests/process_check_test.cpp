// Each of mm_check's rules for the preload library, broken in a child process.
#include "checker/rules/process_check.hpp"

#include <gtest/gtest.h>
#include <sys/wait.h>

#include <new>

#include "allocator/preload/arenas.hpp"
#include "allocator/preload/huge.hpp"
#include "allocator/preload/process_heap.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kSlot = 48;
constexpr std::size_t kLarge = 100'000;

template <typename Value>
Value& writable(const Value& value) {
  return const_cast<Value&>(value);
}

class ProcessCheck : public testing::Test {
 protected:
  ProcessCheck() {
    release(second);
    release(first);
    send_home(other_cache, posted);
    other_cache.outbox_for(arena).deliver(arena);
    send_home(other_cache, foreign);
    release(hole);
  }

  ~ProcessCheck() override {
    other_cache.empty();
    arena.collect();
    arena.unlist(other_cache.links());
    for (void* block : {static_cast<void*>(&other_cache), static_cast<void*>(live), fence, huge})
      release(block);
  }

  static std::byte* slot() { return static_cast<std::byte*>(allocate(kSlot)); }

  void send_home(ThreadCache& cache, std::byte* own_slot) {
    EXPECT_FALSE(cache.outbox_for(arena).add(key, own_slot, kSlot / kGranule));
  }

  // A cache of another arena, as that of a thread which sleeps.
  ThreadCache& new_cache() {
    static Arena& elsewhere = *arenas::add(0);
    ThreadCache* cache = ThreadCache::create(elsewhere);
    elsewhere.enlist(cache->links());
    return *cache;
  }

  static void expect_rule(const char* rule, const std::function<void()>& damage,
                          Others others = Others::kAreQuiet) {
    ASSERT_FALSE(check_process(Others::kAreQuiet));
    constexpr int kNone = mm::kRuleNames.size();
    std::fflush(nullptr);
    const pid_t child = fork();
    if (child == 0) {
      damage();
      const std::optional<Breach> breach = check_process(others);
      _exit(breach ? static_cast<int>(breach->violation.rule) : kNone);
    }
    int status = -1;
    waitpid(child, &status, 0);
    ASSERT_TRUE(WIFEXITED(status));
    const int found = WEXITSTATUS(status);
    EXPECT_STREQ(found < kNone ? name_of(static_cast<mm::Rule>(found)) : "none", rule);
  }

  std::uint8_t& state_at(const void* byte) {
    const IdlePages& idle = arena.idle_pages();
    return writable(idle.states()[idle.chunk_at(static_cast<const std::byte*>(byte))]);
  }

  std::byte* const first = slot();
  std::byte* const second = slot();
  std::byte* const live = slot();
  std::byte* const foreign = slot();
  std::byte* const posted = slot();
  Arena& arena = *thread_cache->arena();
  const mm::ChainKey key = arena.key();
  ThreadCache& other_cache = new_cache();
  std::byte* const hole = arena.allocate({3 * kLarge}).payload;
  void* const fence = arena.allocate({3 * kLarge}).payload;
  void* const huge = map_huge(mm::kAlignment, kLarge);
};

TEST_F(ProcessCheck, AnArenasBlocksAreHeldToTheRulesOfAnyHeap) {
  expect_rule("previous-used",
              [&] { mm::Block(fence).set_tag(mm::Block(fence).tag() ^ mm::kPreviousUsed); });
  expect_rule("run", [&] {
    std::byte* chain = arena.take_slots(7).first;
    std::byte* const returned = chain;
    arena.release_chain(chain, 1);
    returned[mm::kTagSize] ^= std::byte{16};
  });
}

TEST_F(ProcessCheck, Arena) {
  mm::RunHeap& heap = writable(arena.heap());
  expect_rule("arena", [&] { heap.blocks().reuse(64); });
  expect_rule("arena", [&] { heap.make_run(heap.reuse_for_run(1, mm::kRunPageSize), 1); });
  expect_rule("arena", [&] {
    for (int count = 0; count < 9; ++count) arena.join();
  });
}

TEST_F(ProcessCheck, IdlePages) {
  // A live block, and the tags at each end of a free one, on a purged or idle page.
  expect_rule("idle-pages",
              [&] { state_at(static_cast<std::byte*>(fence) + kLarge) = IdlePages::kZero; });
  expect_rule("idle-pages", [&] { state_at(hole) = IdlePages::kPurgedEarly; });
  expect_rule(
      "idle-pages", [&] { state_at(fence) = IdlePages::kIdle; }, Others::kMayRun);
  // Only the count is wrong.
  expect_rule("idle-pages", [&] { state_at(hole + 3 * kLarge / 2) = IdlePages::kZero; });
}

TEST_F(ProcessCheck, ThreadCache) {
  expect_rule(
      "thread-cache", [&] { mm::ChainKey::break_seal(second); }, Others::kMayRun);
  expect_rule("thread-cache", [&] { key.seal(second, first); });
  expect_rule("thread-cache", [&] { key.seal(first, nullptr); });
  expect_rule("thread-cache", [&] { key.seal(first, second + kGranule); });
  expect_rule("thread-cache", [&] { key.seal(first, hole); });
  expect_rule("thread-cache", [&] { key.seal(first, static_cast<std::byte*>(huge)); });
  expect_rule("thread-cache", [&] { thread_cache->put_slot(1, live); });
  expect_rule("thread-cache", [&] { other_cache.links().next = &other_cache.links(); });
  expect_rule("thread-cache", [&] { other_cache.links().next = static_cast<CacheLinks*>(huge); });
}

TEST_F(ProcessCheck, Outbox) {
  expect_rule("outbox", [&] { mm::ChainKey::break_seal(foreign); });
  expect_rule("outbox", [&] { key.seal(foreign, foreign); });
  expect_rule("outbox", [&] { key.seal(foreign, first); });
  expect_rule("outbox", [&] { key.seal(foreign, static_cast<std::byte*>(fence)); });
}

TEST_F(ProcessCheck, Inbox) {
  ASSERT_EQ(arena.inbox().peek(kSlot / kGranule).first, posted);
  expect_rule("inbox", [&] { mm::ChainKey::break_seal(posted); });
  expect_rule("inbox", [&] { key.seal(posted, posted); });
  expect_rule("inbox", [&] { key.seal(posted, first); });
  expect_rule("inbox", [&] { arena.inbox().add(1, {live, live, 1}); });
  expect_rule("inbox", [&] { arena.inbox().add(kSlot / kGranule, {live, live, 2}); });
}

TEST_F(ProcessCheck, Gap) {
  Arena* const own = arenas::add(0);
  std::byte* const large = own->allocate({3 * Gaps::kSize}).payload;
  own->allocate({kLarge});
  own->release(large);
  own->trim();
  // The sanitizer may have left the arena only a reservation, where it makes none by itself.
  writable(own->gaps()).make();
  ASSERT_EQ(own->gaps().bytes(), 2 * Gaps::kSize);
  const mm::Block gap(own->region().heap_start() + Gaps::kSize);
  // The kernel may put a huge block there.
  EXPECT_EQ(arenas::holding(gap.payload() + Gaps::kSize / 2), nullptr);
  const IdlePages& idle = own->idle_pages();
  expect_rule("gap", [&] {
    writable(idle.states()[idle.chunk_at(gap.payload() + Gaps::kSize / 2)]) = IdlePages::kIdle;
  });
  expect_rule("gap", [&] { gap.set_tag(gap.tag() + Gaps::kSize); });
  expect_rule("idle-pages",
              [&] { writable(idle.states()[idle.chunk_at(gap.header())]) = IdlePages::kZero; });
  EXPECT_EQ(own->allocate({3 * Gaps::kSize}).payload, large);
}

TEST_F(ProcessCheck, OnePlace) {
  expect_rule("one-place", [&] { key.seal(live, nullptr); });
  expect_rule("one-place", [&] { send_home(new_cache(), foreign); });
  // The other threads' caches are out of sight then.
  expect_rule(
      "none", [&] { key.seal(live, nullptr); }, Others::kMayRun);
}

TEST_F(ProcessCheck, Mapped) {
  expect_rule("mapped", [&] { huge_header_of(huge).length += page_size(); });
  expect_rule("mapped", [&] { writable(huge_table().back()).set(huge); });
}

TEST_F(ProcessCheck, Totals) {
  expect_rule("totals", [&] { writable(huge_table()[place_named_by(huge)]).set(nullptr); });
}

}  // namespace
}  // namespace heapwright::preload

// Each lock and memory order of the preload library, under ThreadSanitizer. The threads take turns
// by relaxed flags, which order nothing, so only the library's own synchronisation keeps a test
// free of races. ci/mutate-preload takes each piece of that away, and expects a test here to fail.
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <thread>
#include <utility>

#include "allocator/preload/arenas.hpp"
#include "allocator/preload/cxx_runtime.hpp"
#include "allocator/preload/process_heap.hpp"
#include "checker/rules/process_check.hpp"

namespace heapwright::preload {
namespace {

using Action = std::function<void()>;

constexpr std::size_t kLarge = 200'000;
// For a thread to get as far as it can. If it is too short, a test only proves less.
constexpr std::chrono::milliseconds kWhile{50};

thread_local Action before_next_mapping;

class Flag {
 public:
  void raise() { is_raised_.set(true); }
  void await() const {
    while (!is_raised_.get()) std::this_thread::yield();
  }

 private:
  Relaxed<bool> is_raised_;
};

// Neither thread ends before both are done, since its end would take locks.
void one_after_another(const Action& first, const Action& second) {
  Flag first_is_done;
  Flag second_is_done;
  const std::jthread other([&] {
    first_is_done.await();
    second();
    second_is_done.raise();
  });
  first();
  first_is_done.raise();
  second_is_done.await();
}

std::uint32_t first_generation_seen = 0;

// The first arena brings the page, and one of the library's constructors makes that.
[[gnu::constructor(101)]] void read_the_generation_as_it_moves() {
  one_after_another(generation::follow_forks,
                    [] { first_generation_seen = generation::current(); });
}

TEST(Order, TheGenerationKeepsItsValueAsItMovesToItsPage) { EXPECT_EQ(first_generation_seen, 1U); }

TEST(Order, ANewArenaIsPublishedInTheList) {
  one_after_another([] { arenas::add(0); },
                    [] { EXPECT_EQ(arenas::all().back()->number() + 1, arenas::all().size()); });
}

TEST(Order, ANewArenaIsPublishedInItsPlace) {
  Relaxed<const void*> start;
  one_after_another([&] { start.set(arenas::add(0)->region().heap_start()); },
                    [&] { EXPECT_NE(arenas::holding(start.get()), nullptr); });
}

TEST(Order, TheSpareMemoryIsHandedOver) {
  const std::new_handler before = std::set_new_handler([] {});
  const auto use_up = [] { call_new_handler_or_throw(); };
  use_up();
  const std::size_t used = usage().used_bytes;
  one_after_another(keep_spare_memory, use_up);
  EXPECT_LT(usage().used_bytes, used + 8192);
  std::set_new_handler(before);
}

// Runs `action` on another thread, while this one is half-way through adding an arena.
Arena* add_beside(const Action& action) {
  Flag is_half_way;
  const std::jthread other([&] {
    is_half_way.await();
    action();
  });
  before_next_mapping = [&] {
    is_half_way.raise();
    std::this_thread::sleep_for(kWhile);
  };
  return arenas::add(0);
}

TEST(Order, ArenasAreAddedOneAtATime) {
  const Arena* second = nullptr;
  const Arena* first = add_beside([&] { second = arenas::add(0); });
  EXPECT_EQ(first->number() + 1, second->number());
}

TEST(Order, AThreadThatStartsWaitsForTheArenaThatIsBeingAdded) {
  const std::span older = arenas::all();
  for (Arena* arena : older) arena->join();
  Arena* chosen = nullptr;
  const Arena* added = add_beside([&] { chosen = arenas::choose_and_join(nullptr); });
  EXPECT_EQ(chosen, added);
  chosen->leave();
  for (Arena* arena : older) arena->leave();
}

// An arena with work for each of its functions.
class BusyArena : public testing::Test {
 protected:
  BusyArena() { arena.enlist(listed); }
  ~BusyArena() override { EXPECT_FALSE(check_process(Others::kMayRun)); }

  // Another thread has just changed all that the lock guards.
  void after_a_rival(const Action& action) {
    one_after_another(
        [&] {
          std::byte* slots = arena.take_slots(1).first;
          arena.release_chain(slots);
          arena.release(arena.allocate({kLarge}).payload);
          arena.age(1);
          arena.enlist(rivals);
          arena.unlist(rivals);
        },
        action);
  }

  Arena& arena = *arenas::add(0);
  std::byte* chain = arena.take_slots(1).first;
  std::byte* block = arena.allocate({kLarge}).payload;
  CacheLinks listed;
  CacheLinks rivals;
};

TEST_F(BusyArena, EachFunctionTakesTheLock) {
  CacheLinks own;
  after_a_rival([&] { arena.unlist(listed); });
  after_a_rival([&] { arena.enlist(own); });
  arena.unlist(own);
  mm::Slots slots;
  after_a_rival([&] { slots = arena.take_slots(2); });
  EXPECT_EQ(arena.release_chain(slots.first), slots.count);
  after_a_rival([&] { EXPECT_NE(arena.allocate({100}).payload, nullptr); });
  after_a_rival([&] { EXPECT_TRUE(arena.resize_in_place(mm::Block(block), kLarge / 2)); });
  after_a_rival([&] { arena.release(block); });
  after_a_rival([&] { EXPECT_EQ(arena.release_chain(chain, 1), 1U); });
  std::byte* posted = std::exchange(chain, arena.next_after(chain));
  arena.release_chain(chain);
  after_a_rival([&] { slots = arena.take_slots_without_growing(2); });
  EXPECT_EQ(arena.release_chain(slots.first), slots.count);
  after_a_rival([&] {
    EXPECT_TRUE(arena.inbox().add(1, {posted, posted, 1}));
    arena.collect();
  });
  after_a_rival([&] { arena.age(1); });
  after_a_rival([&] { EXPECT_NE(arena.purge_unearned(1), 0U); });
  after_a_rival([&] { arena.purge(1); });
  after_a_rival([&] { EXPECT_TRUE(arena.trim()); });
  after_a_rival([&] { EXPECT_NE(arena.usage().lent_bytes, 0U); });
}

TEST(Order, ABatchIsPublishedInTheInbox) {
  Arena& arena = *arenas::add(0);
  const std::size_t size = kGranulesIn[mm::kRunClasses + 1] * kGranule;
  std::byte* const block = arena.allocate({size - mm::kTagSize}).payload;
  Inbox& inbox = arena.inbox();
  one_after_another(
      [&] {
        inbox.add(mm::kRunClasses + 1, {block, block, 1});
      },
      [&] {
        std::byte* chain = inbox.take(mm::kRunClasses + 1).first;
        EXPECT_EQ(arena.next_after(chain), nullptr);
        arena.release_chain(chain);
      });
}

TEST(Order, AThreadThatHasWaitedSeesWhatTheHolderDid) {
  Lock lock;
  int guarded = 0;
  Flag is_held;
  const std::jthread waiter([&] {
    is_held.await();
    const Guard guard(lock);
    EXPECT_EQ(guarded, 1);
  });
  const Guard guard(lock);
  is_held.raise();
  std::this_thread::sleep_for(kWhile);
  guarded = 1;
}

// _Fork runs no handlers.
TEST(Fork, AChildGoesOnWithoutAnArenaThatWasBusy) {
  void* const slot = allocate(24);
  void* const block = allocate(5000);
  Arena& arena = *thread_cache->arena();
  Flag is_held;
  Flag has_forked;
  const std::jthread holder([&] {
    const Guard guard(arena.lock());
    is_held.raise();
    has_forked.await();
  });
  is_held.await();
  for (const auto make_child : {fork, _Fork}) {
    std::fflush(nullptr);
    const pid_t child = make_child();
    if (child == 0) {
      release(slot);
      void* moved = resize(block, 50'000);
      const bool is_right = arena.is_lost() && moved != nullptr && !arena.holds(moved) &&
                            thread_cache->arena() != &arena && !check_process(Others::kMayRun);
      _exit(is_right ? 0 : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
  }
  EXPECT_FALSE(arena.is_lost());
  has_forked.raise();
}

}  // namespace
}  // namespace heapwright::preload

// The tests are linked with --wrap=mmap.
extern "C" void* __real_mmap(void*, std::size_t, int, int, int, off_t);
extern "C" void* __wrap_mmap(void* start, std::size_t size, int protection, int flags, int file,
                             off_t offset) {
  if (const auto action = std::exchange(heapwright::preload::before_next_mapping, nullptr))
    action();
  return __real_mmap(start, size, protection, flags, file, offset);
}

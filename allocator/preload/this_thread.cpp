#include "allocator/preload/this_thread.hpp"

#include <pthread.h>

#include <utility>

#include "allocator/preload/arenas.hpp"

namespace heapwright::preload {
namespace {

// The C library frees a few blocks after a thread's destructors have run, and nothing would ever
// give up a cache that was made for those.
constexpr unsigned kFreesWithoutCache = 32;

// A thread that carries on the work of one that is ending shows that within this many batches.
constexpr unsigned kBatchesOfANewThread = 16;
// It joins no more threads than this, since they may all wake again and want the one lock.
constexpr int kMostQuietThreads = 3;

constinit ThreadCache no_cache;

// How things stood when a thread sent a batch to another arena.
struct Sighting {
  const Arena* arena = nullptr;
  std::size_t their_loans = 0;
  std::size_t own_loans = 0;
};

struct ThreadState {
  // A thread that starts by freeing blocks has taken them over, and does best in their arena.
  Arena* last_freed_into = nullptr;
  Sighting last_batch;
  unsigned frees = 0;
  unsigned batches = 0;
  bool has_ended = false;
};
[[gnu::tls_model("initial-exec")]] constinit thread_local ThreadState thread_state;

void end_thread(void* /*value*/) {
  thread_state.has_ended = true;
  ThreadCache* cache = std::exchange(thread_cache, &no_cache);
  Arena& arena = *cache->arena();
  cache->empty();
  Arena& home = *arenas::holding(cache);
  home.unlist(cache->links());
  home.release(cache);
  allowance::remove_thread();
  arena.leave();
  if (arena.threads() == 0) arena.collect();
}

void after_fork_in_child() {
  generation::after_fork_in_child();
  allowance::after_fork_in_child(cache_if_any() != nullptr, thread_cache->earned_bytes());
  for (Arena* arena : arenas::all()) arena->forget_threads();
  if (Arena* own = thread_cache->arena()) own->join();
}

// pthread_setspecific may allocate, so the thread has its cache first.
void watch_for_end() {
  static constinit pthread_once_t once = PTHREAD_ONCE_INIT;
  static constinit pthread_key_t key = 0;
  static constinit bool has_key = false;
  pthread_once(&once, [] { has_key = pthread_key_create(&key, end_thread) == 0; });
  if (has_key) pthread_setspecific(key, &key);
}

[[gnu::noinline]] ThreadCache* start_thread() {
  Arena* arena = arenas::choose_and_join(thread_state.last_freed_into);
  if (arena == nullptr) return nullptr;
  ThreadCache* cache = ThreadCache::create(*arena);
  if (cache == nullptr) {
    arena->leave();
    return nullptr;
  }
  allowance::add_thread();
  thread_cache = cache;
  arena->enlist(thread_cache->links());
  watch_for_end();
  return thread_cache;
}

}  // namespace

constinit thread_local ThreadCache* thread_cache = &no_cache;

// The heap is sound in a child without this handler, so it does not matter when it runs.
[[gnu::constructor]] void watch_for_forks() {
  pthread_atfork(nullptr, nullptr, after_fork_in_child);
}

ThreadCache* cache_for_allocating() {
  if (thread_cache != &no_cache) [[likely]]
    return thread_cache;
  return thread_state.has_ended ? nullptr : start_thread();
}

ThreadCache* cache_for_freeing(Arena& home) {
  if (thread_cache != &no_cache) [[likely]]
    return thread_cache;
  thread_state.last_freed_into = &home;
  return ++thread_state.frees > kFreesWithoutCache ? cache_for_allocating() : nullptr;
}

// Or the blocks would all move to the new thread's arena, and leave as much behind them idle.
void consider_taking_over(Arena& arena) {
  if (thread_state.batches == kBatchesOfANewThread || arena.is_lost()) return;
  ++thread_state.batches;
  Arena& own = *thread_cache->arena();
  const Sighting last =
      std::exchange(thread_state.last_batch, {&arena, arena.loans(), own.loans()});
  // The thread that handed the blocks on may be asleep, or not have had its turn to end yet.
  const bool alone_allocates =
      last.arena == &arena && last.their_loans == arena.loans() && last.own_loans != own.loans();
  if (arena.threads() <= (alone_allocates ? kMostQuietThreads : 0) &&
      arena.usage().lent_bytes > own.usage().lent_bytes)
    move_thread_to(arena);
}

void move_thread_to(Arena& arena) {
  ThreadCache* cache = cache_if_any();
  if (cache == nullptr || cache->arena() == &arena) return;
  cache->arena()->leave();
  arena.join();
  cache->move_to(arena);
}

}  // namespace heapwright::preload

// Two cores cannot show contention, so this counts what causes it, with 2, 8 and 64 threads. They
// take turns in a fixed order and the clock is simulated, so the counts do not depend on the load.
#include <gtest/gtest.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <deque>
#include <thread>
#include <vector>

#include "allocator/preload/options.hpp"
#include "props/tests/contention/traffic.hpp"
#include "support/random.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kBlocksPerTurn = 128;
constexpr std::size_t kBlocksPerThread = 1024;
// A call in each microsecond.
constexpr std::uint64_t kNanosecondsPerTurn = 2 * kBlocksPerTurn * 1000;

enum class Shape : std::uint8_t {
  kOwn,   // each thread replaces its own blocks, of 8 bytes to 4 KiB
  kRing,  // each frees the messages of the thread before it, of 16 to 256 bytes
  kMesh,  // each frees such messages of all threads
};

// Each thread has this many turns to warm up, and as many that count. In a mesh they are enough to
// fill an outbox for each of 64 arenas, three times.
constexpr std::size_t turns_in(Shape shape) { return shape == Shape::kMesh ? 384 : 128; }

class Load {
 public:
  Load(Shape shape, std::size_t threads)
      : shape_(shape), threads_(threads), turns_(threads), blocks_(threads) {}

  // The threads never end, since they would do so all at once.
  Traffic run() {
    sem_init(&is_done_, 0, 0);
    for (std::size_t thread = 0; thread < threads_; ++thread) {
      sem_init(&turns_[thread], 0, 0);
      std::thread([this, thread] { work(thread); }).detach();
    }
    sem_post(turns_.data());
    sem_wait(&is_done_);
    return take_traffic();
  }

 private:
  void work(std::size_t thread) {
    for (std::size_t turn = 0;; ++turn) {
      sem_wait(&turns_[thread]);
      if (turn == 2 * turns_in(shape_)) break;
      if (thread == 0 && turn == turns_in(shape_)) take_traffic();
      if (thread == 0) pass_time(kNanosecondsPerTurn);
      for (std::size_t count = 0; count < kBlocksPerTurn; ++count) allocate_and_free(thread);
      sem_post(&turns_[(thread + 1) % threads_]);
    }
    sem_post(&is_done_);
    pause();
  }

  void allocate_and_free(std::size_t thread) {
    const bool is_own = shape_ == Shape::kOwn;
    const std::size_t size = is_own ? 8 + random_.up_to_bits(12) : random_.between(16, 256);
    blocks_[thread].push_back(counted_allocate(thread, size));
    // A mesh leaves out a thread's own blocks, whose share would fall as threads are added.
    const std::size_t distance = shape_ == Shape::kMesh ? 1 + random_.below(threads_ - 1) : 1;
    std::deque<void*>& sent = blocks_[is_own ? thread : (thread + distance) % threads_];
    if (sent.size() < kBlocksPerThread) return;
    if (is_own) std::swap(sent.front(), sent[random_.below(sent.size())]);
    counted_release(thread, sent.front());
    sent.pop_front();
  }

  const Shape shape_;
  const std::size_t threads_;
  std::vector<sem_t> turns_;
  sem_t is_done_{};
  std::vector<std::deque<void*>> blocks_;  // by the thread that allocated them
  Random random_{1};
};

// For each thousand calls.
struct Rates {
  double locks;
  double table_lines;
  double heap_lines;
};

// In a child, for a fresh heap. Each thread has an arena, as on a machine with enough processors.
Rates rates_of(Shape shape, std::size_t threads) {
  auto* const traffic = static_cast<Traffic*>(
      mmap(nullptr, sizeof(Traffic), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  std::fflush(nullptr);
  if (fork() == 0) {
    options.most_arenas.set(threads);
    Load load(shape, threads);
    *traffic = load.run();
    _exit(0);
  }
  int status = -1;
  wait(&status);
  EXPECT_EQ(status, 0);
  const auto rate = [&](std::uint64_t count) {
    return 1000.0 * static_cast<double>(count) /
           static_cast<double>(2 * threads * turns_in(shape) * kBlocksPerTurn);
  };
  const Rates rates{rate(traffic->locks), rate(traffic->table_lines), rate(traffic->heap_lines)};
  munmap(traffic, sizeof(Traffic));
  std::printf("%2zu threads: %.2f locks, %.2f shared lines in tables, %.1f in heaps\n", threads,
              rates.locks, rates.table_lines, rates.heap_lines);
  return rates;
}

// Returns the rates of two threads.
Rates expect_no_growth(Shape shape) {
  const Rates two = rates_of(shape, 2);
  const auto about = [](double rate) { return 1.25 * rate + 0.5; };
  for (const std::size_t threads : {std::size_t{8}, kMostCountedThreads}) {
    const Rates more = rates_of(shape, threads);
    EXPECT_LE(more.locks, about(two.locks)) << threads;
    EXPECT_LE(more.table_lines, about(two.table_lines)) << threads;
    EXPECT_LE(more.heap_lines, about(two.heap_lines)) << threads;
  }
  return two;
}

TEST(Contention, ThreadsThatKeepToThemselvesShareNothing) {
  const Rates rates = expect_no_growth(Shape::kOwn);
  EXPECT_GT(rates.locks, 0);
  EXPECT_LT(rates.table_lines + rates.heap_lines, 1);
}

// Each message's line goes to its consumer and comes back, which is once for each call.
TEST(Contention, ItDoesNotGrowInARingOfProducersAndConsumers) {
  EXPECT_NEAR(expect_no_growth(Shape::kRing).heap_lines, 1000, 150);
}

TEST(Contention, ItDoesNotGrowWhenEveryThreadFreesForEveryOther) {
  EXPECT_NEAR(expect_no_growth(Shape::kMesh).heap_lines, 1000, 150);
}

}  // namespace
}  // namespace heapwright::preload


#include <sys/resource.h>

#include <atomic>
#include <cstring>
#include <thread>
#include <utility>
#include <vector>

#include "bench/timing/messages.hpp"
#include "support/random.hpp"
#include "support/timer.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kLanes = 2;

std::uint64_t peak_resident_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<std::uint64_t>(usage.ru_maxrss) * kKiB;
}

class Server {
 public:
  Server(const Target& target, std::uint64_t seed) : entry_(target.entry), seed_(seed) {}

  void hand_over() {
    constexpr std::size_t kSessions = 4000;
    constexpr unsigned kGenerations = 40;
    constexpr unsigned kRequestsPerThread = 100'000;
    in_each_slot([&](std::size_t slot) {
      Random random(seed_ + slot);
      std::vector<void*> sessions(kSessions);
      for (unsigned generation = 0; generation < kGenerations; ++generation) {
        std::thread([&] {
          for (unsigned request = 0; request < kRequestsPerThread; ++request) {
            void*& session = sessions[random.below(kSessions)];
            release(session);
            session = allocate(random.between(16, 1024), 16);
          }
        }).join();
      }
    });
  }

  void turnover() {
    constexpr unsigned kGenerations = 40;
    constexpr std::size_t kBlocksPerThread = 12'000;
    std::array<std::atomic<void*>, 1024> shared{};
    std::array<std::vector<void*>, kLanes> held;
    held.fill(std::vector<void*>(kBlocksPerThread));
    for (unsigned generation = 0; generation < kGenerations; ++generation) {
      in_each_slot([&](std::size_t slot) {
        Random random(seed_ + generation * kLanes + slot);
        std::vector<void*>& own = held[slot];
        for (std::size_t count = 1; count <= kBlocksPerThread; ++count) {
          const std::size_t size = 8 + random.up_to_bits(random.percent(2) ? 18 : 9);
          own[count - 1] = allocate(size, size);
          void*& older = own[random.below(count)];
          if (count % 2 == 0) release(std::exchange(older, nullptr));
          if (count % 4 == 1) older = shared[random.below(shared.size())].exchange(older);
        }
        for (void* block : own) release(block);
      });
    }
  }

  void buffers() {
    constexpr unsigned kReplacements = 200;
    Random random(seed_);
    std::array<void*, 12> buffers{};
    for (unsigned count = 0; count < kReplacements; ++count) {
      const std::size_t size = random.between(5 * kMiB, 25 * kMiB);
      release(std::exchange(buffers[random.below(buffers.size())], allocate(size, size)));
    }
  }

  bool was_refused() const { return was_refused_; }

 private:
  void* allocate(std::size_t size, std::size_t written) {
    void* block = entry_.malloc(size);
    if (block != nullptr) return std::memset(block, 1, written);
    was_refused_ = true;
    return nullptr;
  }

  void release(void* block) const {
    if (block != nullptr) entry_.free(block);
  }

  template <typename Work>
  static void in_each_slot(Work work) {
    std::array<std::thread, kLanes> threads;
    for (std::size_t slot = 0; slot < kLanes; ++slot) threads[slot] = std::thread(work, slot);
    for (std::thread& thread : threads) thread.join();
  }

  const EntryPoints& entry_;
  std::uint64_t seed_;
  std::atomic<bool> was_refused_ = false;
};

}  // namespace

ServerCost ServerJob::measure(const Target& target) const {
  Server server(target, seed);
  const std::uint64_t before = peak_resident_bytes();
  const Timer timer;
  switch (shape) {
    case ServerShape::kHandOver:
      server.hand_over();
      break;
    case ServerShape::kTurnover:
      server.turnover();
      break;
    case ServerShape::kBuffers:
      server.buffers();
      break;
  }
  return {timer.seconds(), peak_resident_bytes() - before, server.was_refused()};
}

}  // namespace heapwright

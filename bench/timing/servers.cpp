// The workloads of many threads, each of which is run once in a new process.
#include <sys/resource.h>

#include <atomic>
#include <cstring>
#include <latch>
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

// Carries parcels of blocks from one thread to one other, which pays for a hand-over only once in
// many calls.
class Conveyor {
 public:
  using Parcel = std::array<void*, 64>;

  template <typename Make>
  void send(Make make) {
    while (sent_ - received_ == parcels_.size()) std::this_thread::yield();
    for (void*& block : parcels_[sent_ % parcels_.size()]) block = make();
    ++sent_;
  }

  template <typename Use>
  void receive(Use use) {
    while (sent_ == received_) std::this_thread::yield();
    for (void* block : parcels_[received_ % parcels_.size()]) use(block);
    ++received_;
  }

 private:
  std::array<Parcel, 32> parcels_{};
  alignas(64) std::atomic<std::size_t> sent_ = 0;
  alignas(64) std::atomic<std::size_t> received_ = 0;
};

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

  void messages() {
    constexpr unsigned kParcels = 30'000;
    Conveyor conveyor;
    in_each_slot([&](std::size_t slot) {
      Random random(seed_);
      for (unsigned parcel = 0; parcel < kParcels; ++parcel) {
        if (slot == 0) conveyor.send([&] { return allocate(random.between(16, 256), 16); });
        if (slot == 1) conveyor.receive([&](void* block) { read_and_release(block); });
      }
    });
  }

  void parcels() {
    constexpr unsigned kParcels = 1000;
    constexpr std::size_t kKeptPerParcel = 2 * Conveyor::Parcel().size();
    std::array<Conveyor, kLanes> conveyors;
    in_each_slot([&](std::size_t slot) {
      Random random(seed_ + slot);
      const auto filled = [&] {
        const std::size_t size = random.between(8, 16'000);
        return allocate(size, size);
      };
      std::vector<void*> kept(1000);
      for (unsigned parcel = 0; parcel < kParcels; ++parcel) {
        conveyors[slot].send(filled);
        for (std::size_t count = 0; count < kKeptPerParcel; ++count)
          release(std::exchange(kept[random.below(kept.size())], filled()));
        conveyors[kLanes - 1 - slot].receive([&](void* block) { read_and_release(block); });
      }
    });
  }

  template <typename PickSize>
  void replace_own(std::size_t live_blocks, PickSize pick_size) {
    constexpr unsigned kReplacements = 2'000'000;
    in_each_slot([&](std::size_t slot) {
      Random random(seed_ + slot);
      std::vector<void*> blocks(live_blocks);
      for (unsigned count = 0; count < kReplacements; ++count) {
        void*& block = blocks[random.below(live_blocks)];
        release(block);
        block = allocate(pick_size(random), 8);
      }
    });
  }

  // The threads work one after another, so that the peak is what they hold while they sleep.
  void idle() {
    constexpr std::size_t kThreads = 500;
    constexpr unsigned kRequests = 3;
    std::atomic<std::size_t> have_worked = 0;
    std::latch may_end(1);
    std::vector<void*> blocks(1000);
    Random random(seed_);
    std::vector<std::jthread> threads(kThreads);
    for (std::size_t index = 0; index < kThreads; ++index) {
      threads[index] = std::jthread([&] {
        for (unsigned request = 0; request < kRequests; ++request) {
          for (void*& block : blocks) block = allocate(random.between(16, 1024), 16);
          for (void* block : blocks) release(block);
        }
        ++have_worked;
        may_end.wait();
      });
      while (have_worked == index) std::this_thread::yield();
    }
    may_end.count_down();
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

  void read_and_release(void* block) const {
    if (block != nullptr && *static_cast<volatile char*>(block) != 0) entry_.free(block);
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
    case ServerShape::kMessages:
      server.messages();
      break;
    case ServerShape::kParcels:
      server.parcels();
      break;
    case ServerShape::kMedium:
      server.replace_own(2000, [](Random& random) { return random.between(8, 20'000); });
      break;
    case ServerShape::kSkewed:
      server.replace_own(10'000, [](Random& random) {
        const std::uint64_t least = std::uint64_t{8} << random.below(9);
        return least + (random.bits() & (least - 1));
      });
      break;
    case ServerShape::kIdle:
      server.idle();
      break;
  }
  return {timer.seconds(), peak_resident_bytes() - before, server.was_refused()};
}

}  // namespace heapwright

#include "traces/generators.hpp"

#include <random>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

class Generator {
 public:
  explicit Generator(std::uint64_t seed) : random_(seed), keeps_sizes_(seed == 0) {}

  // Small and large blocks alternate. The large ones go, and their holes are just too small.
  void binary(Slot pairs, std::uint64_t usual_small, std::uint64_t usual_large) {
    const std::uint64_t small = varied(usual_small);
    const std::uint64_t large = varied(usual_large);
    for (Slot slot = 0; slot < 2 * pairs; ++slot) allocate(slot, slot % 2 == 0 ? small : large);
    for (Slot slot = 1; slot < 2 * pairs; slot += 2) release(slot);
    for (Slot slot = 2 * pairs; slot < 3 * pairs; ++slot) allocate(slot, small + large);
    for (Slot slot = 0; slot < 3 * pairs; ++slot) release(slot);
  }

  void coalescing() {
    const std::uint64_t size = varied(4095);
    for (unsigned round = 0; round < 2400; ++round) {
      allocate(0, size);
      allocate(1, size);
      release(0);
      release(1);
      allocate(0, 2 * size);
      release(0);
    }
  }

  // Each block is freed at a random point after it was allocated.
  void random() {
    const std::uint64_t largest = varied(32768);
    constexpr Slot kBlocks = 2400;
    for (Slot slot = 0; slot < kBlocks; ++slot) allocate(slot, 1 + below(largest));
    for (Slot slot = kBlocks; slot-- > 0;) {
      const auto place = static_cast<std::ptrdiff_t>(slot + 1 + below(calls_.size() - slot));
      calls_.insert(calls_.begin() + place, {Op::kFree, slot});
    }
  }

  // One block keeps growing, while a small one is replaced after each step.
  void realloc(std::uint64_t usual_start, std::uint64_t usual_step, std::uint64_t usual_small) {
    const std::uint64_t start = varied(usual_start);
    const std::uint64_t step = varied(usual_step);
    const std::uint64_t small = varied(usual_small);
    constexpr Slot kLast = 4800;
    allocate(0, start);
    allocate(1, small);
    for (Slot slot = 1; slot < kLast; ++slot) {
      calls_.push_back({Op::kRealloc, 0, start + slot * step});
      allocate(slot + 1, small);
      release(slot);
    }
    release(0);
    release(kLast);
  }

  void churn() {
    constexpr std::array<std::uint64_t, 16> kSizes{12,  16,  24,  32,  48,  64,  96,  100,
                                                   128, 192, 256, 384, 500, 512, 768, 1024};
    std::vector<bool> is_live(50'000);
    for (unsigned round = 0; round < 20; ++round) {
      for (Slot slot = 0; slot < is_live.size(); ++slot) {
        if (!is_live[slot]) allocate(slot, kSizes[below(kSizes.size())]);
      }
      for (Slot slot = 0; slot < is_live.size(); ++slot) {
        is_live[slot] = below(5) == 0;
        if (!is_live[slot]) release(slot);
      }
    }
  }

  const Sequence& calls() const { return calls_; }

 private:
  std::uint64_t below(std::uint64_t bound) { return random_() % bound; }
  std::uint64_t varied(std::uint64_t size) {
    return keeps_sizes_ ? size : size / 2 + below(3 * size / 2 + 1);
  }
  void allocate(Slot slot, std::uint64_t size) { calls_.push_back({Op::kMalloc, slot, size}); }
  void release(Slot slot) { calls_.push_back({Op::kFree, slot}); }

  std::mt19937_64 random_;
  bool keeps_sizes_;
  Sequence calls_;
};

}  // namespace

Sequence generate_pattern(std::string_view name, std::uint64_t seed) {
  Generator generator(seed);
  if (name == "binary") generator.binary(2000, 64, 448);
  if (name == "binary2") generator.binary(4000, 16, 112);
  if (name == "coalescing") generator.coalescing();
  if (name == "random" || name == "random2") generator.random();
  if (name == "realloc") generator.realloc(512, 128, 128);
  if (name == "realloc2") generator.realloc(4092, 5, 16);
  return normalised(generator.calls());
}

Sequence generate_churn(std::uint64_t seed) {
  Generator generator(seed);
  generator.churn();
  return generator.calls();
}

}  // namespace heapwright

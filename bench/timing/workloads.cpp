// The measurements that no trace can hold.
#include <array>
#include <atomic>
#include <thread>
#include <utility>

#include "bench/timing/messages.hpp"
#include "bench/timing/unchecked_heap.hpp"
#include "fuzz/sequences/composer.hpp"
#include "runtime/executor/executor.hpp"
#include "support/timer.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kReplacementsPerThread = 2'000'000;
constexpr std::size_t kWarmBlocks = 1000;
constexpr std::size_t kReplacementsPerBatch = 50'000;
constexpr unsigned kBatches = 6;
constexpr unsigned kCheckedSequences = 5000;

// Mostly small, as in real programs.
std::uint64_t pick_size(Random& random) {
  return random.below(64) == 0 ? random.between(65, 1024) : random.between(8, 64);
}

double time_replacements(UncheckedHeap& heap, std::size_t live, std::size_t among, Random& random,
                         const Timer& whole, double budget) {
  double best = HUGE_VAL;
  for (unsigned batch = 0; batch < kBatches && (batch == 0 || whole.seconds() < budget); ++batch) {
    Sequence calls;
    for (std::size_t count = 0; count < kReplacementsPerBatch; ++count) {
      const auto slot = static_cast<Slot>(live - 1 - random.below(among));
      calls.insert(calls.end(), {{Op::kFree, slot}, {Op::kMalloc, slot, pick_size(random)}});
    }
    const Timer timer;
    heap.run(calls);
    best = std::min(best, timer.seconds() / static_cast<double>(calls.size()));
  }
  return best;
}

}  // namespace

double TwoThreadsJob::measure(const Target& target) const {
  std::array<std::atomic<void*>, 4096> shared{};
  const auto work = [&](std::uint64_t seed) {
    Random random(seed);
    std::array<void*, kWarmBlocks> own{};
    for (std::size_t count = 0; count < kReplacementsPerThread; ++count) {
      void* block = target.entry.malloc(pick_size(random));
      if (block != nullptr) *static_cast<volatile char*>(block) = 1;
      // Half of the shared blocks come back to the thread that allocated them.
      block = count % 4 == 0 ? shared[random.below(shared.size())].exchange(block)
                             : std::exchange(own[random.below(own.size())], block);
      if (block != nullptr) target.entry.free(block);
    }
  };
  const Timer timer;
  std::thread other(work, 1);
  work(2);
  other.join();
  return timer.seconds() / (4 * kReplacementsPerThread);
}

ScalingPoint ScaleJob::measure(const Target& target) const {
  const std::size_t holes = live / 4;
  UncheckedHeap heap(target, live + holes);
  Random random(1);
  heap.restart();
  const auto make = [&](const Call& call) { heap.run({&call, 1}); };
  const Timer whole;
  for (Slot slot = 0; slot < live; ++slot) {
    make({Op::kMalloc, slot, pick_size(random)});
    if (slot % 4 == 3) make({Op::kMalloc, static_cast<Slot>(live + slot / 4), pick_size(random)});
    if (heap.block(slot) == nullptr || (slot % 1024 == 0 && whole.seconds() > seconds))
      return {live};
  }
  for (auto slot = static_cast<Slot>(live); slot < live + holes; ++slot) make({Op::kFree, slot});
  return {live, kNano * time_replacements(heap, live, live, random, whole, seconds),
          kNano * time_replacements(heap, live, std::min(live, kWarmBlocks), random, whole,
                                    2 * seconds)};
}

CheckingFigures CheckingCostJob::measure(Executor& executor) const {
  const Target& target = executor.target();
  SearchSpace space{target.contract, target.contract.ops, Level::kCore};
  space.ops.remove(Op::kInit);
  const RunOptions options{Checking::kNever, true, 1};
  Random random(seed);
  std::vector<Sequence> sequences;
  double calls = 0;
  for (unsigned count = 0; count < kCheckedSequences; ++count) {
    Sequence candidate = UncheckedHeap::runnable(target, random_sequence(space, random));
    const Outcome outcome = executor.run(candidate, options);
    if (outcome.failure || !outcome.complete) continue;
    calls += static_cast<double>(candidate.size());
    sequences.push_back(std::move(candidate));
  }
  const auto mops_of = [&](auto run) {
    double best = HUGE_VAL;
    for (unsigned batch = 0; batch < kBatches; ++batch) {
      const Timer timer;
      for (const Sequence& sequence : sequences) run(sequence);
      best = std::min(best, timer.seconds());
    }
    return calls / best / kMega;
  };
  return {mops_of([&](const Sequence& sequence) { executor.run(sequence, options); }),
          mops_of([&](const Sequence& sequence) {
            UncheckedHeap heap(target, slot_count(sequence));
            heap.restart();
            heap.run(sequence);
          })};
}

}  // namespace heapwright

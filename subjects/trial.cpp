#include "subjects/trial.hpp"

#include "subjects/worker_client.hpp"

namespace heapwright {
namespace {

constexpr Slot kBlocks = 8;
constexpr std::uint32_t kPatience = 4;

// Equal blocks go onto a free list and come off it again, with no remainder to split.
Sequence reuse_equal_blocks(std::uint64_t size, bool merges) {
  Sequence calls;
  for (Slot slot = 0; slot < kBlocks; ++slot) calls.push_back({Op::kMalloc, slot, size});
  for (const Slot slot : {3U, 1U, 5U}) calls.push_back({Op::kFree, slot});
  if (merges) calls.insert(calls.end(), {{Op::kFree, 2}, {Op::kFree, 4}});
  for (const Slot slot : {3U, 1U, 5U}) calls.push_back({Op::kMalloc, slot, size});
  return calls;
}

}  // namespace

std::size_t failures_in_trial(const Subject& subject) {
  Worker worker(subject);
  std::size_t failures = 0;
  for (const std::uint64_t size : {1U, 24U, 200U}) {
    for (const bool merges : {false, true}) {
      const ReplayJob job{.calls = reuse_equal_blocks(size, merges),
                          .options = {Checking::kNever, false, kPatience}};
      if (worker.run_job(job).outcome.failure) ++failures;
    }
  }
  return failures;
}

}  // namespace heapwright

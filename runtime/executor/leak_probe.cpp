#include "runtime/executor/leak_probe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <unordered_set>

#include "support/text.hpp"

namespace heapwright {
namespace {

// 16 bytes lost in each round take this many to use up a chunk of 4 KiB.
constexpr std::size_t kRoundsToSettle = 512;
constexpr std::size_t kRoundsToCondemn = 4096;
constexpr std::size_t kBriefRounds = 32;
constexpr std::size_t kMaxRounds = 16384;
constexpr std::uint64_t kMaxCalls = 200'000;
constexpr std::uint64_t kBlockOverhead = 64;
// Libraries keep caches and reserve in large steps.
constexpr std::uint64_t kLibrarySlack = 256 * kMiB;

}  // namespace

void LeakProbe::run(const Sequence& calls) {
  Executor::Progress& now = executor_.now_;
  executor_.release_all();
  if (calls.empty() || now.heap != Executor::Heap::kReady) return;
  // A heap that was full in the first round says nothing by being full later.
  const std::uint64_t nulls = now.nulls;
  const Level level = now.level;
  const std::uint64_t last_call = now.outcome.calls + kMaxCalls;
  heap_sizes_ = {executor_.heap_size()};

  const std::size_t to_condemn = now.options.is_brief ? kBriefRounds : kRoundsToCondemn;
  const std::size_t most_rounds = now.options.is_brief ? kBriefRounds : kMaxRounds;
  std::unordered_set<std::uint64_t> rounds_seen;
  for (std::size_t round = 2; round <= most_rounds && now.outcome.calls < last_call; ++round) {
    now.round = round;
    const bool came_round_again = !rounds_seen.insert(run_round(calls)).second;
    const bool ran_out = now.nulls != nulls;
    if (!ran_out && came_round_again) break;
    if (!ran_out && !std::has_single_bit(round)) continue;

    heap_sizes_.push_back(executor_.heap_size());
    const bool suspect = ran_out ? nulls == 0 : round >= to_condemn && keeps_growing();
    if (suspect && is_out_of_proportion(ran_out)) {
      if (!memory_is_lost()) break;
      now.level = level;
      report(round, ran_out);
    }
    const bool settled = !executor_.target().contract.has_fixed_size() &&
                         heap_sizes_.end()[-1] == heap_sizes_.end()[-2];
    if (ran_out || (round >= kRoundsToSettle && settled)) break;
  }
  now.round = 0;
}

std::uint64_t LeakProbe::run_round(const Sequence& calls) {
  const ShadowModel& model = executor_.model();
  std::uint64_t hash = 0;
  for (const Call& call : calls) {
    executor_.perform(call);
    hash = (hash + executor_.now_.last_address) * 0x9e3779b97f4a7c15 + (hash >> 32);
    const std::uint64_t held = model.live_bytes() + model.blocks().size() * kBlockOverhead;
    peak_bytes_ = std::max(peak_bytes_, held + std::min(requested_alignment(call), kHugeSize));
  }
  executor_.release_all();
  return hash + executor_.arena().heap().size();
}

// Lost memory grows in step with the rounds, so each doubling adds at least as much as the last.
bool LeakProbe::keeps_growing() const {
  const auto size = heap_sizes_.rbegin();
  return size[2] > size[3] && size[1] > size[2] && size[0] > size[1] &&
         size[0] - size[1] >= size[1] - size[2];
}

bool LeakProbe::is_out_of_proportion(bool ran_out) const {
  const Contract& contract = executor_.target().contract;
  const std::uint64_t size = heap_sizes_.back();
  if (contract.is_unlimited) {
    return !ran_out && size > heap_sizes_.front() + kLibrarySlack + 64 * peak_bytes_;
  }
  if (contract.has_fixed_size()) return size > 16 * peak_bytes_ + 16 * kKiB;
  return size > 8 * std::max(peak_bytes_, heap_sizes_.front());
}

bool LeakProbe::memory_is_lost() {
  if (executor_.target().contract.is_unlimited) return true;
  const std::uint64_t heap_size = heap_sizes_.back();
  std::uint64_t recovered = 0;
  // Large requests first keep this quick. Each block counts with the most overhead it may have.
  for (std::uint64_t size = std::bit_floor(heap_size / 8); size >= 1; size /= 2) {
    const std::uint64_t size_before = executor_.heap_size();
    while (recovered < heap_size / 4) {
      executor_.perform({Op::kMalloc, 0, size});
      const std::uint64_t address = executor_.now_.last_address;
      if (address == 0 || executor_.heap_size() != size_before) break;
      // What is left over from growing for a larger size was not there to be recovered.
      if (address >= executor_.arena().heap().begin + heap_size) continue;
      recovered += std::max(size, kBlockOverhead / 2);
    }
  }
  executor_.release_all();
  return recovered < heap_size / 4;
}

void LeakProbe::report(std::size_t rounds, bool ran_out) const {
  const std::uint64_t growth = heap_sizes_.back() - heap_sizes_.front();
  executor_.now_.round = 0;
  throw Failure{Kind::kUnboundedGrowth,
                "memory is lost each time these calls run, although all blocks are freed",
                ran_out
                    ? fmt::format("the heap's {} are used up after {}",
                                  bytes_text(heap_sizes_.back()), counted(rounds, "round"))
                    : fmt::format("{} grew the heap by {}, about {} each", counted(rounds, "round"),
                                  bytes_text(growth), bytes_text((growth + rounds / 2) / rounds))};
}

}  // namespace heapwright

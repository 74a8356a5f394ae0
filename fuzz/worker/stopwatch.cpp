#include "fuzz/worker/stopwatch.hpp"

#include <algorithm>
#include <chrono>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

using Clock = std::chrono::steady_clock;

constexpr unsigned kMinRuns = 2;
constexpr unsigned kMaxRuns = 2000;

// The lab's three calls are decoded in line and through one table, the same for every target.
[[gnu::noinline]] void run_calls(const Target& target, const Sequence& calls, void** blocks) {
  const EntryPoints entry = target.entry;
  for (const Call& call : calls) {
    void*& block = blocks[call.slot];
    if (call.op == Op::kMalloc) {
      block = entry.malloc(call.size);
    } else if (call.op == Op::kFree) {
      if (block != nullptr) entry.free(block);
      block = nullptr;
    } else if (role_of(call) == Role::kAllocates) {
      block = target.perform(call, nullptr);
    } else if (block == nullptr) {
      block = entry.malloc(requested_bytes(call));
    } else if (void* moved = target.perform(call, block);
               moved != nullptr || requested_bytes(call) == 0) {
      block = moved;
    }
  }
}

// Controls are not timed. A target with no realloc gets what a program would do in its place.
Sequence timed_calls(const Target& target, const Sequence& calls) {
  Sequence timed;
  for (const Call& written : calls) {
    const Call call = target.within_reach(written);
    if (role_of(written) == Role::kControls || written.op == Op::kFreeNull) continue;
    if (target.supports(call.op)) {
      timed.push_back(call);
    } else {
      timed.insert(timed.end(), {{Op::kFree, call.slot}, {Op::kMalloc, call.slot, call.size}});
    }
  }
  return timed;
}

}  // namespace

double time_sequence(const Target& target, const Sequence& calls, double budget) {
  const Sequence timed = timed_calls(target, calls);
  std::vector<void*> blocks(slot_count(timed));
  Arena& arena = Arena::current();
  const bool restarts = target.traits.heap != HeapKind::kProcess;
  const unsigned most_runs = restarts && target.traits.isolated ? 1 : kMaxRuns;
  if (!restarts && target.entry.init != nullptr) target.entry.init(nullptr, 0);

  std::chrono::duration<double> best = std::chrono::hours(1);
  const auto stop = Clock::now() + std::chrono::duration<double>(budget);
  for (unsigned run = 0; run < most_runs && (run < kMinRuns || Clock::now() < stop); ++run) {
    if (restarts) {
      if (target.entry.restore_statics != nullptr) target.entry.restore_statics();
      arena.rewind();
    }
    const auto start = Clock::now();
    if (restarts && target.entry.init != nullptr)
      target.entry.init(reinterpret_cast<void*>(arena.heap().begin), arena.heap().size());
    run_calls(target, timed, blocks.data());
    best = std::min<std::chrono::duration<double>>(best, Clock::now() - start);
    for (void*& block : blocks) {
      if (!restarts && block != nullptr) target.entry.free(block);
      block = nullptr;
    }
  }
  return best.count();
}

}  // namespace heapwright

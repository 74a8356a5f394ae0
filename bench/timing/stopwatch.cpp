// The measurements of a sequence.
#include <sys/resource.h>

#include <algorithm>

#include "bench/timing/messages.hpp"
#include "bench/timing/unchecked_heap.hpp"
#include "runtime/worker/runner.hpp"
#include "support/timer.hpp"

namespace heapwright {
namespace {

constexpr unsigned kMinRuns = 2;
constexpr unsigned kMaxRuns = 2000;
// Some libraries take several runs to touch all the pages that they will use. Some never settle.
constexpr unsigned kMaxWarmUps = 12;
constexpr unsigned kLatencyRuns = 3;
constexpr std::size_t kResidentSamples = 64;

long page_faults() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_minflt;
}

void warm_up(UncheckedHeap& heap, const Sequence& calls) {
  const Timer timer;
  long faults = -1;
  for (unsigned run = 0;
       run < kMaxWarmUps && heap.can_restart() && timer.seconds() < 1 && page_faults() != faults;
       ++run) {
    faults = page_faults();
    heap.restart();
    heap.run(calls);
  }
}

std::vector<double> time_each_call(UncheckedHeap& heap, const Sequence& calls) {
  std::vector<double> seconds(calls.size());
  double overhead = HUGE_VAL;
  heap.restart();
  for (std::size_t index = 0; index < calls.size(); ++index) {
    overhead = std::min(overhead, Timer().seconds());
    const Timer timer;
    heap.run({&calls[index], 1});
    seconds[index] = timer.seconds();
  }
  for (double& value : seconds) value = std::max(0.0, value - overhead);
  return seconds;
}

// A call counts with its best of a few runs, which takes interrupts out.
void keep_best(std::vector<double>& best, const std::vector<double>& seconds) {
  best.resize(seconds.size(), HUGE_VAL);
  for (std::size_t index = 0; index < seconds.size(); ++index)
    best[index] = std::min(best[index], seconds[index]);
}

Latencies percentiles_of(std::vector<double> seconds) {
  if (seconds.empty()) return {};
  std::ranges::sort(seconds);
  const auto at = [&](double share) {
    return kNano *
           seconds[static_cast<std::size_t>(share * static_cast<double>(seconds.size() - 1))];
  };
  return {at(0.5), at(0.99), at(0.999), at(1)};
}

void touch_pages(void* block, std::uint64_t size) {
  if (block == nullptr || size == 0) return;
  auto* bytes = static_cast<volatile char*>(block);
  for (std::uint64_t offset = 0; offset < size; offset += kPageSize) bytes[offset] = 1;
  bytes[size - 1] = 1;
}

// The sum of the sizes that the live blocks were asked for with.
class LiveBytes {
 public:
  explicit LiveBytes(std::size_t slots) : sizes_(slots) {}

  std::uint64_t after(const Call& call, const void* block) {
    total_ -= sizes_[call.slot];
    return total_ += sizes_[call.slot] = block != nullptr ? requested_bytes(call) : 0;
  }

 private:
  std::vector<std::uint64_t> sizes_;
  std::uint64_t total_ = 0;
};

}  // namespace

double TimeJob::measure(const Target& target) const {
  const Sequence timed = UncheckedHeap::runnable(target, calls);
  UncheckedHeap heap(target, slot_count(timed));
  const unsigned most_runs = heap.can_restart() ? kMaxRuns : 1;
  warm_up(heap, timed);
  double best = HUGE_VAL;
  const Timer whole;
  for (unsigned run = 0; run < most_runs && (run < kMinRuns || whole.seconds() < seconds); ++run) {
    heap.reset();
    const Timer timer(CLOCK_THREAD_CPUTIME_ID);
    heap.start();
    heap.run(timed);
    best = std::min(best, timer.seconds());
  }
  return best;
}

std::vector<double> UsedHeapJob::measure(const Target& target) const {
  std::vector<Sequence> timed;
  std::size_t slots = 0;
  for (const Sequence& calls : phases) {
    timed.push_back(UncheckedHeap::runnable(target, calls));
    slots = std::max(slots, slot_count(timed.back()));
  }
  UncheckedHeap heap(target, slots);
  heap.restart();
  const auto run_once = [&](const Sequence& calls) {
    const Timer timer;
    heap.run(calls);
    const double taken = timer.seconds();
    heap.clear_for_next_phase();
    return taken;
  };
  for (const Sequence& calls : timed) run_once(calls);
  std::vector<double> best(timed.size(), HUGE_VAL);
  for (std::size_t phase = 0; phase < timed.size(); ++phase) {
    const Timer whole;
    for (unsigned run = 0; run < kMaxRuns && (run < kMinRuns || whole.seconds() < seconds); ++run)
      best[phase] = std::min(best[phase], run_once(timed[phase]));
  }
  return best;
}

// A library's housekeeping falls on other calls in each run of one process, so that the best of
// several would hide it. In new processes it falls on the same ones.
LatencyJob::Answer LatencyJob::measure(Runner& runner) const {
  const Target& target = runner.target();
  const bool starts_anew = is_cold && target.contract.is_unlimited;
  Measured<std::vector<double>> best;
  for (unsigned process = 0; process < (starts_anew ? kLatencyRuns : 1); ++process) {
    best = runner.in_child([&] {
      const Sequence timed = UncheckedHeap::runnable(target, calls);
      UncheckedHeap heap(target, slot_count(timed));
      if (!starts_anew) warm_up(heap, timed);
      for (unsigned run = 0; run < (heap.can_restart() && !starts_anew ? kLatencyRuns : 1); ++run)
        keep_best(best.value, time_each_call(heap, timed));
      return best;
    });
    if (best.outcome.failure) break;
  }
  return {percentiles_of(best.value), best.outcome};
}

std::uint64_t HeapSizeJob::measure(const Target& target) const {
  const Sequence runnable = UncheckedHeap::runnable(target, calls);
  UncheckedHeap heap(target, slot_count(runnable));
  heap.restart();
  heap.run(runnable);
  return heap.footprint();
}

std::uint64_t ResidentJob::measure(const Target& target) const {
  const Sequence timed = UncheckedHeap::runnable(target, calls);
  UncheckedHeap heap(target, slot_count(timed));
  LiveBytes live(slot_count(timed));
  std::uint64_t fullest = peak_live_bytes(timed);
  const std::uint64_t before = heap.footprint();
  std::uint64_t peak = before;
  for (std::size_t index = 0; index < timed.size(); ++index) {
    const Call& call = timed[index];
    heap.run({&call, 1});
    touch_pages(heap.block(call.slot), requested_bytes(call));
    const bool is_fullest = live.after(call, heap.block(call.slot)) == fullest;
    if (is_fullest) fullest = UINT64_MAX;
    if (is_fullest || index % (timed.size() / kResidentSamples + 1) == 0)
      peak = std::max(peak, heap.footprint());
  }
  return peak - before;
}

std::vector<ChurnRound> RoundsJob::measure(const Target& target) const {
  UncheckedHeap heap(target, slot_count(calls));
  LiveBytes live(slot_count(calls));
  heap.reset();
  const std::uint64_t before = heap.is_library() ? heap.footprint() : 0;
  heap.start();
  std::vector<ChurnRound> figures;
  const Timer whole;
  for (auto begin = calls.begin(); begin != calls.end() && whole.seconds() < seconds;) {
    const auto end =
        std::find_if(begin, calls.end(), [&](const Call& call) { return call.op != begin->op; });
    const Timer timer;
    heap.run({begin, end});
    const double per_call = timer.seconds() / static_cast<double>(end - begin);
    std::uint64_t live_bytes = 0;
    for (const Call& call : std::span(begin, end)) {
      if (call.op == Op::kMalloc && heap.block(call.slot) == nullptr) return figures;
      live_bytes = live.after(call, heap.block(call.slot));
      touch_pages(heap.block(call.slot), call.size);
    }
    if (begin->op == Op::kMalloc)
      figures.push_back(
          {static_cast<double>(live_bytes) / static_cast<double>(heap.footprint() - before),
           per_call * kNano});
    begin = end;
  }
  return figures;
}

}  // namespace heapwright

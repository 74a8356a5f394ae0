#include "bench/timing/stopwatch.hpp"

#include <sys/resource.h>

#include <algorithm>

#include "bench/timing/unchecked_heap.hpp"
#include "support/timer.hpp"

namespace heapwright {
namespace {

constexpr unsigned kMinRuns = 2;
constexpr unsigned kMaxRuns = 2000;
// Some libraries take several runs to touch all the pages that they will use. Some never settle.
constexpr unsigned kMaxWarmUps = 12;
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
    heap.reset();
    heap.start();
    heap.run(calls);
  }
}

std::vector<double> time_each_call(UncheckedHeap& heap, const Sequence& calls) {
  std::vector<double> seconds(calls.size());
  double overhead = HUGE_VAL;
  heap.reset();
  heap.start();
  for (std::size_t index = 0; index < calls.size(); ++index) {
    overhead = std::min(overhead, Timer().seconds());
    const Timer timer;
    heap.run({&calls[index], 1});
    seconds[index] = timer.seconds();
  }
  for (double& value : seconds) value = std::max(0.0, value - overhead);
  return seconds;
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

double time_sequence(const Target& target, const Sequence& calls, double budget) {
  const Sequence timed = UncheckedHeap::runnable(target, calls);
  UncheckedHeap heap(target, slot_count(timed));
  const unsigned most_runs = heap.can_restart() ? kMaxRuns : 1;
  warm_up(heap, timed);
  double best = HUGE_VAL;
  const Timer whole;
  for (unsigned run = 0; run < most_runs && (run < kMinRuns || whole.seconds() < budget); ++run) {
    heap.reset();
    const CpuTimer timer;
    heap.start();
    heap.run(timed);
    best = std::min(best, timer.seconds());
  }
  return best;
}

std::vector<double> time_in_used_heap(const Target& target, const std::vector<Sequence>& phases,
                                      double budget) {
  std::vector<Sequence> timed;
  timed.reserve(phases.size());
  for (const Sequence& calls : phases) timed.push_back(UncheckedHeap::runnable(target, calls));
  std::size_t slots = 0;
  for (const Sequence& calls : timed) slots = std::max(slots, slot_count(calls));
  UncheckedHeap heap(target, slots);
  heap.reset();
  heap.start();
  const auto run_once = [&](const Sequence& calls) {
    const Timer timer;
    heap.run(calls);
    const double seconds = timer.seconds();
    heap.clear_for_next_phase();
    return seconds;
  };
  for (const Sequence& calls : timed) run_once(calls);
  std::vector<double> best(timed.size(), HUGE_VAL);
  for (std::size_t phase = 0; phase < timed.size(); ++phase) {
    const Timer whole;
    for (unsigned run = 0; run < kMaxRuns && (run < kMinRuns || whole.seconds() < budget); ++run)
      best[phase] = std::min(best[phase], run_once(timed[phase]));
  }
  return best;
}

void CallTimes::add_run(const std::vector<double>& seconds) {
  best_.resize(seconds.size(), HUGE_VAL);
  for (std::size_t index = 0; index < seconds.size(); ++index)
    best_[index] = std::min(best_[index], seconds[index]);
}

std::vector<double> CallTimes::percentiles() const {
  if (best_.empty()) return {};
  std::vector<double> sorted = best_;
  std::sort(sorted.begin(), sorted.end());
  std::vector<double> percentiles{0.5, 0.99, 0.999, 1};
  for (double& value : percentiles)
    value = sorted[static_cast<std::size_t>(value * static_cast<double>(sorted.size() - 1))];
  return percentiles;
}

std::vector<double> measure_latency(const Target& target, const Sequence& calls) {
  const Sequence timed = UncheckedHeap::runnable(target, calls);
  UncheckedHeap heap(target, slot_count(timed));
  warm_up(heap, timed);
  CallTimes times;
  for (unsigned run = 0; run < (heap.can_restart() ? kLatencyRuns : 1); ++run)
    times.add_run(time_each_call(heap, timed));
  return times.percentiles();
}

std::vector<double> time_first_calls(const Target& target, const Sequence& calls) {
  const Sequence timed = UncheckedHeap::runnable(target, calls);
  UncheckedHeap heap(target, slot_count(timed));
  return time_each_call(heap, timed);
}

std::uint64_t measure_resident_peak(const Target& target, const Sequence& calls) {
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

std::vector<double> measure_rounds(const Target& target, const Sequence& calls, double budget) {
  UncheckedHeap heap(target, slot_count(calls));
  LiveBytes live(slot_count(calls));
  heap.reset();
  const std::uint64_t before = heap.is_library() ? heap.footprint() : 0;
  heap.start();
  std::vector<double> figures;
  const Timer whole;
  for (auto begin = calls.begin(); begin != calls.end() && whole.seconds() < budget;) {
    const auto end =
        std::find_if(begin, calls.end(), [&](const Call& call) { return call.op != begin->op; });
    const Timer timer;
    heap.run({begin, end});
    const double seconds = timer.seconds() / static_cast<double>(end - begin);
    std::uint64_t live_bytes = 0;
    for (const Call& call : std::span(begin, end)) {
      if (call.op == Op::kMalloc && heap.block(call.slot) == nullptr) return figures;
      live_bytes = live.after(call, heap.block(call.slot));
      touch_pages(heap.block(call.slot), call.size);
    }
    if (begin->op == Op::kMalloc)
      figures.insert(figures.end(), {seconds, static_cast<double>(live_bytes),
                                     static_cast<double>(heap.footprint() - before)});
    begin = end;
  }
  return figures;
}

}  // namespace heapwright

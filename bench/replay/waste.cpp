#include "bench/replay/waste.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "bench/replay/trace_list.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Rounding up to a power of two, with a header, stays below this.
constexpr std::uint64_t kSeveralTimes = 3;
constexpr Slot kMeasuredBlocks = 8;
// A buddy system that keeps its tables in the pool still grants a quarter of it.
constexpr std::uint64_t kSliversInAPool = 16;
constexpr std::uint64_t kMostOverhead = 64;
constexpr double kSecondsForATrace = 1;

class Survey {
 public:
  explicit Survey(const Subject& subject) : subject_(subject), worker_(subject) {}

  std::string on_blocks() {
    if (contract_.keeps_caches || contract_.block_cost.basis == Basis::kStated) return "";
    for (const std::uint64_t size : {1000U, 100U}) {
      const std::uint64_t stride = size <= contract_.max_request ? stride_of(size) : 0;
      if (stride < kSeveralTimes * size) continue;
      times_ = stride / size + 1;
      return fmt::format(
          "blocks are {:.1f} times their requests: those of malloc({}) lie at least {} bytes "
          "apart, so their utilisation is at most {}%",
          static_cast<double>(stride) / static_cast<double>(size), size, stride,
          100 * size / stride);
    }
    return "";
  }

  std::string on_largest_request() {
    const std::uint64_t pool = contract_.heap_limit / contract_.pools;
    std::uint64_t refused = pool / kSliversInAPool;
    if (!contract_.has_pool() || contract_.max_request.basis == Basis::kStated ||
        refused > contract_.size_max() || is_granted(refused))
      return "";
    std::uint64_t granted = 0;
    while (refused - granted > 1) {
      const std::uint64_t size = std::midpoint(granted, refused);
      (is_granted(size) ? granted : refused) = size;
    }
    if (granted == 0) return "";
    return fmt::format(
        "the largest request that a fresh pool of {} grants is {}, which is {:.2g}% of it; if that "
        "is by design, say so with max_request",
        bytes_text(pool), counted(granted, "byte"),
        100 * static_cast<double>(granted) / static_cast<double>(pool));
  }

  std::string on_traces() {
    if (!contract_.has_memlib() || contract_.heap_limit.is_guessed()) return "";
    const std::vector<fs::path> own = traces_of_course();
    for (const fs::path& file :
         own.empty() ? files_in(installed_data("traces/patterns"), ".rep") : own) {
      Sequence calls = read_trace(file).calls;
      if (fits_without_reuse(calls)) continue;
      const std::optional<std::size_t> call = run(calls, kSecondsForATrace).out_of_memory_at;
      if (!call) continue;
      calls.resize(*call + 1);
      return fmt::format(
          "it would fail {}: in {}, {} finds the heap of {} full at call {}, with at most {} live, "
          "and a driver scores that 0",
          own.empty() ? "traces like its course's" : "its course's traces",
          file.filename().string(), expression_of(calls.back()), bytes_text(contract_.heap_limit),
          count_text(calls.size()), bytes_text(peak_live_bytes(calls)));
    }
    return "";
  }

 private:
  Outcome run(const Sequence& calls, double seconds = 0) {
    RunOptions options{Checking::kNever, false};
    options.compares_histories = options.checks_alignment = false;
    return worker_.try_job(ReplayJob{calls, options, seconds}).value_or(Outcome{});
  }

  bool is_granted(std::uint64_t size) { return run({{Op::kMalloc, 0, size}}).granted > 0; }

  // The least distance between any two of a few blocks, or 0 if it does not grant them.
  std::uint64_t stride_of(std::uint64_t size) {
    std::vector<std::uint64_t> addresses;
    for (Sequence calls; calls.size() < kMeasuredBlocks;) {
      calls.push_back({Op::kMalloc, static_cast<Slot>(calls.size()), size});
      const Outcome outcome = run(calls);
      if (outcome.failure || outcome.last_address == 0) return 0;
      addresses.push_back(outcome.last_address);
    }
    std::ranges::sort(addresses);
    std::adjacent_difference(addresses.begin(), addresses.end(), addresses.begin());
    return *std::min_element(addresses.begin() + 1, addresses.end());
  }

  // Those that its config.h lists, if they are all at hand.
  std::vector<fs::path> traces_of_course() const try {
    return subject_.config.trace_files.empty() ? std::vector<fs::path>{}
                                               : default_traces(subject_.config, "");
  } catch (const InputError&) {
    return {};
  }

  // Such a trace need not be run, which saves the slowest of them.
  bool fits_without_reuse(const Sequence& calls) const {
    std::uint64_t bytes = 0;
    for (const Call& call : calls) {
      if (requests_memory(call))
        bytes += times_ * std::min(requested_bytes(call), kHugeSize) + kMostOverhead;
    }
    return bytes <= contract_.heap_limit;
  }

  const Subject& subject_;
  const Contract& contract_ = subject_.contract;
  Worker worker_;
  std::uint64_t times_ = kSeveralTimes;  // that a block may be of its request
};

}  // namespace

Words notes_on_waste(const Subject& subject) {
  Survey survey(subject);
  Words notes{survey.on_blocks(), survey.on_largest_request()};
  try {
    notes.push_back(survey.on_traces());
  } catch (const InputError& error) {
    notes.push_back(fmt::format("its course's traces were not tried: {}", error.what()));
  }
  std::erase(notes, "");
  return notes;
}

}  // namespace heapwright

#include "subjects/guesses/trials.hpp"

#include <algorithm>
#include <numeric>

#include "support/interrupt.hpp"

namespace heapwright {
namespace {

constexpr Slot kEqualBlocks = 8;
constexpr std::uint32_t kTrialTimeoutFactor = 4;
constexpr std::uint64_t kLargestTriedRequest = 128 * kMiB;
// Above any smallest block, and across two steps of the widest usual rounding.
constexpr std::uint64_t kFirstRoundedSize = 40;
constexpr std::uint64_t kLastRoundedSize = 72;

std::uint64_t gap_between(std::uint64_t one, std::uint64_t other) {
  return std::max(one, other) - std::min(one, other);
}

}  // namespace

Sequence reuse_equal_blocks(std::uint64_t size, bool merges) {
  Sequence calls = equal_requests(kEqualBlocks, size);
  for (const Slot slot : {3U, 1U, 5U}) calls.push_back({Op::kFree, slot});
  if (merges) calls.insert(calls.end(), {{Op::kFree, 2}, {Op::kFree, 4}});
  for (const Slot slot : {3U, 1U, 5U}) calls.push_back({Op::kMalloc, slot, size});
  return calls;
}

Sequence equal_requests(std::uint64_t count, std::uint64_t size) {
  Sequence calls;
  for (Slot slot = 0; slot < count; ++slot) calls.push_back({Op::kMalloc, slot, size});
  return calls;
}

Trials::Trials(Subject subject, const RunOptions& search) : subject_(std::move(subject)) {
  options_.checks_alignment = false;
  options_.checks_reads = search.checks_reads;
  options_.stops_at_undefined = search.stops_at_undefined;
}

Outcome Trials::run_with_all_oracles(const Sequence& calls) {
  RunOptions options = options_;
  options.own_checker = subject_.checking();
  options.checks_alignment = true;
  return run(calls, options);
}

Outcome Trials::run(const Sequence& calls, RunOptions options) {
  options.timeout_factor = std::max(options.timeout_factor, kTrialTimeoutFactor);
  if (!subject_.has_checker) options.own_checker = Checking::kNever;
  if (!worker_) worker_.emplace(subject_);
  if (std::optional<Outcome> outcome = worker_->try_job(ReplayJob{calls, options})) return *outcome;
  if (interrupting_signal() != 0) throw Interrupted();
  worker_.reset();
  Outcome none;
  none.complete = false;
  return none;
}

std::uint64_t Trials::blocks_granted(std::uint64_t size, std::uint64_t most,
                                     const Sequence& set_up) {
  Sequence calls = equal_requests(most, size);
  calls.insert(calls.begin(), set_up.begin(), set_up.end());
  return run(calls).granted;
}

std::optional<std::uint64_t> Trials::largest_request() {
  if (!largest_request_) largest_request_.emplace(find_largest_request());
  return *largest_request_;
}

std::optional<std::uint64_t> Trials::find_largest_request() {
  const auto grants = [this](std::uint64_t size) { return blocks_granted(size, 1) == 1; };
  const Contract& contract = subject_.contract;
  const std::uint64_t most = std::min(kLargestTriedRequest, contract.heap_limit / 2);
  // Downwards, so that a size which fails among larger ones that pass is no limit.
  std::uint64_t granted = most;
  std::uint64_t refused = 0;
  for (; granted > 0 && !grants(granted); granted /= 2) refused = granted;
  if (granted == 0 || refused == 0) return std::nullopt;
  while (refused - granted > 1) {
    const std::uint64_t middle = std::midpoint(granted, refused);
    (grants(middle) ? granted : refused) = middle;
  }
  return granted;
}

std::uint64_t Trials::address_after(const Sequence& calls) {
  const Outcome outcome = run(calls);
  return outcome.granted == calls.size() ? outcome.last_address : 0;
}

std::uint64_t Trials::smallest_stride() {
  const std::uint64_t second = address_after(equal_requests(2, 1));
  const std::uint64_t third = address_after(equal_requests(3, 1));
  return second != 0 && third != 0 ? gap_between(second, third) : 0;
}

std::uint64_t Trials::address_behind(std::uint64_t size) {
  return address_after({{Op::kMalloc, 0, size}, {Op::kMalloc, 1, kFirstRoundedSize}});
}

bool Trials::rounds_requests_to(std::uint64_t step) {
  const std::uint64_t multiple = kLastRoundedSize / step * step;
  return address_behind(multiple) != address_behind(multiple + 1);
}

std::uint64_t Trials::rounding() {
  const std::uint64_t first = address_behind(kFirstRoundedSize);
  std::uint64_t step = 0;
  for (std::uint64_t size = kFirstRoundedSize + 1; size <= kLastRoundedSize && step != 1; ++size) {
    if (const std::uint64_t next = address_behind(size); first != 0 && next != 0)
      step = std::gcd(step, gap_between(first, next));
  }
  return step;
}

}  // namespace heapwright

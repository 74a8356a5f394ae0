#include "bench/advice/yardstick.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/timing/messages.hpp"
#include "subjects/load_target.hpp"

namespace heapwright {
namespace {

// The designs' heaps end at 2 GiB, and their growth step at 16 MiB.
constexpr std::uint64_t kLargestPeak = 256 * kMiB;
constexpr std::uint64_t kLargestChunk = 16 * kMiB;

Subject load_design(const Policies& policies) {
  TargetOptions options;
  options.name = policies.name();
  return load_target(options);
}

bool is_measured(const TraceAccount& trace) { return trace.result.peak_bytes <= kLargestPeak; }

}  // namespace

std::string Policies::name() const {
  return fmt::format("{}:chunk={},realloc={}{}", design, chunk, realloc,
                     back != 0 ? fmt::format(",back={}", back) : "");
}

const Utilisations& Yardstick::utilisations(const Policies& policies) {
  const auto [known, is_new] = known_.try_emplace(policies.name(), traces_.size());
  if (!is_new) return known->second;
  const Subject design = load_design(policies);
  Worker worker(design, Flavour::kPlain);
  for (std::size_t index = 0; index < traces_.size(); ++index) {
    const TraceAccount& trace = traces_[index];
    if (!trace.result.util || !is_measured(trace)) continue;
    const std::uint64_t heap = worker.run_job(HeapSizeJob{trace.trace->calls}).value;
    if (heap >= std::max<std::uint64_t>(trace.result.peak_bytes, 1))
      known->second[index] =
          static_cast<double>(trace.result.peak_bytes) / static_cast<double>(heap);
  }
  return known->second;
}

std::vector<std::uint64_t> Yardstick::visited_blocks(const Policies& policies) const {
  const Subject design = load_design(policies);
  Worker worker(design);
  std::vector<std::uint64_t> visited(traces_.size());
  for (std::size_t index = 0; index < traces_.size(); ++index) {
    const TraceAccount& trace = traces_[index];
    if (trace.profile.steps == 0 || !is_measured(trace)) continue;
    const TraceProfile profile =
        worker.run_job(ProfileJob{trace.trace->calls, trace.result.peak_bytes, false});
    visited[index] = profile.searches.blocks + profile.frees.blocks;
  }
  return visited;
}

Policies Yardstick::nearest() {
  std::uint64_t chunk = UINT64_MAX;
  for (const TraceAccount& trace : traces_) {
    if (trace.profile.least_growth != 0) chunk = std::min(chunk, trace.profile.least_growth);
  }
  // If no malloc has shown the step, init may have.
  if (chunk == UINT64_MAX) chunk = traces_.front().profile.first_size;
  std::vector<Policies> candidates;
  for (const char* design : {kClassesDesign, kOneListDesign}) {
    for (const char* realloc : {"copy", "shrink+next", "in-place"})
      candidates.push_back({design, std::min(chunk, kLargestChunk), realloc});
  }
  return std::ranges::min(candidates, {}, [&](const Policies& policies) {
    const Utilisations& utils = utilisations(policies);
    double distance = 0;
    for (std::size_t index = 0; index < traces_.size(); ++index)
      distance += utils[index] ? std::abs(*utils[index] - *traces_[index].result.util) : 0;
    return distance;
  });
}

}  // namespace heapwright

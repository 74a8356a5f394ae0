// What one trace's utilisation and time would come to after a change.
#pragma once

#include <algorithm>

#include "bench/profile/messages.hpp"

namespace heapwright {

// A change takes a textbook design from `before` to `after`. It moves the allocator's own figure
// the same way, but no further than the design moves, and not past where the design ends.
inline double util_by_analogy(double own, double before, double after) {
  const double moved = own + after - before;
  return after >= before ? std::max(own, std::min(moved, after))
                         : std::min(own, std::max(moved, after));
}

// If `saved` of `bytes` are no longer needed.
inline double util_without(double own, std::uint64_t bytes, std::uint64_t saved) {
  if (saved == 0) return own;
  if (saved >= bytes) return 1;
  return std::min(1.0, own * static_cast<double>(bytes) / static_cast<double>(bytes - saved));
}

// memcpy moves about so many in the time of one load that depends on the last.
inline constexpr double kBytesPerStep = 32;

// In steps. Unlike a time, it is the same in every run.
inline double work_of(const TraceProfile& profile) {
  return static_cast<double>(profile.steps) +
         static_cast<double>(profile.copying.bytes) / kBytesPerStep;
}

// What is left of a trace's time with this share of its steps, and with fewer bytes copied.
inline double share_of_time(const TraceProfile& profile, double share_of_steps,
                            std::uint64_t saved_copying) {
  if (profile.steps == 0) return 1;
  const double saved = static_cast<double>(profile.steps) * (1 - share_of_steps) +
                       static_cast<double>(saved_copying) / kBytesPerStep;
  return 1 - saved / work_of(profile);
}

}  // namespace heapwright

// Measurements of a sequence. Each uses the target up, so it runs in a child.
#pragma once

#include "runtime/executor/executor.hpp"

namespace heapwright {

// Seconds for the calls with no checks: the best of as many runs as fit in `budget` seconds.
double time_sequence(const Target& target, const Sequence& calls, double budget);

// The same for each of the phases, one after another in one heap that has been through them all.
std::vector<double> time_in_used_heap(const Target& target, const std::vector<Sequence>& phases,
                                      double budget);

inline constexpr unsigned kLatencyRuns = 3;

// A call counts with its best of a few runs, which takes interrupts out.
class CallTimes {
 public:
  void add_run(const std::vector<double>& seconds);
  // The 50th, 99th and 99.9th percentile, and the longest. Empty if there was no call.
  std::vector<double> percentiles() const;

 private:
  std::vector<double> best_;
};

// The percentiles of the seconds for each call, less the clock's own cost, once the pages are warm.
std::vector<double> measure_latency(const Target& target, const Sequence& calls);
// Seconds for each call of one run, with no warming up.
std::vector<double> time_first_calls(const Target& target, const Sequence& calls);

// What a library's resident memory grows by, at most, if every block is written.
std::uint64_t measure_resident_peak(const Target& target, const Sequence& calls);

// For each stretch of mallocs that begins within `budget` seconds: seconds for each call, live
// bytes at its end, and the footprint.
std::vector<double> measure_rounds(const Target& target, const Sequence& calls, double budget);

}  // namespace heapwright

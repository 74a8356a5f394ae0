// Measurements of a sequence. Each uses the target up, so it runs in a child.
#pragma once

#include "checker/model/executor.hpp"

namespace heapwright {

// Seconds for the calls with no checks: the best of as many runs as fit in `budget` seconds.
double time_sequence(const Target& target, const Sequence& calls, double budget);

// Seconds for each call, less the clock's own cost: the 50th, 99th and 99.9th percentile, and the
// longest. A call counts with its best of a few runs, which takes interrupts out.
std::vector<double> measure_latency(const Target& target, const Sequence& calls);

// What a library's resident memory grows by, at most, if every block is written.
std::uint64_t measure_resident_peak(const Target& target, const Sequence& calls);

// For each stretch of mallocs that begins within `budget` seconds: seconds for each call, live
// bytes at its end, and the footprint.
std::vector<double> measure_rounds(const Target& target, const Sequence& calls, double budget);

}  // namespace heapwright

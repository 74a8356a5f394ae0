#pragma once

#include "bench/replay/results.hpp"
#include "subjects/subject/worker_client.hpp"

namespace heapwright {

// Runs traces on one target: checked for validity and utilisation, then unchecked for time.
class Replayer {
 public:
  // `time_limit` is for each trace, in seconds, or 0.
  Replayer(const Subject& subject, RunOptions options, double time_limit)
      : subject_(subject),
        options_(options),
        time_limit_(time_limit),
        watched_(subject, subject.options.as_in_the_lab ? Flavour::kPlain : Flavour::kWatched) {}

  TraceResult validate(const Trace& trace);
  // The best of as many runs as fit in `seconds`.
  void measure(const Trace& trace, double seconds, TraceResult& result);

 private:
  void judge_full_heap(const Trace& trace, std::size_t call, TraceResult& result) const;

  const Subject& subject_;
  RunOptions options_;
  double time_limit_;
  Worker watched_;
  std::optional<Worker> plain_;
};

}  // namespace heapwright

#pragma once

#include <list>

#include "bench/figures.hpp"
#include "bench/timing/messages.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {

// A target in a benchmark, with its optimised worker.
class Contender {
 public:
  Contender(std::string name, bool is_peer, const TargetOptions& options);

  const std::string& name() const { return figures.name; }
  bool is_peer() const { return is_peer_; }
  const Subject& subject() const { return subject_; }
  bool is_library() const { return subject_.contract.replaces_malloc; }

  // Empty, with a note, if the target fails or takes too long.
  template <typename Job>
  std::optional<typename Job::Answer> measure(const Job& job, std::string_view workload) {
    show_progress(printable(std::string(workload) + ": " + name()));
    typename Job::Answer answer = worker_.run_job(job);
    if (!accepts(answer, workload)) return std::nullopt;
    return answer;
  }
  bool has_failed() const { return has_failed_; }

  TargetFigures figures;

 private:
  bool accepts(const Outcome& outcome, std::string_view workload, bool is_timed = false);
  template <typename Value>
  bool accepts(const Measured<Value>& timing, std::string_view workload) {
    return accepts(timing.outcome, workload, true);
  }

  bool is_peer_;
  Subject subject_;
  Worker worker_;
  bool has_failed_ = false;
};

// Besides any target, a name may be preload, glibc, jemalloc, mimalloc or tcmalloc; peers, for
// those of the last four that are installed; or textbook, for all of those designs. Each
// of `peers` is a further library that ratios are measured against.
std::list<Contender> load_contenders(const Words& names, const Words& peers,
                                     const TargetOptions& flags);

}  // namespace heapwright

#pragma once

#include <list>

#include "bench/figures.hpp"
#include "subjects/subject/worker_client.hpp"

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
    announce(workload);
    typename Job::Answer answer = worker_.run_job(job);
    if (!accepts(answer.outcome, !std::is_same_v<Job, ReplayJob>, workload)) return std::nullopt;
    return answer;
  }
  bool has_failed() const { return has_failed_; }

  TargetFigures figures;

 private:
  void announce(std::string_view workload) const;
  bool accepts(const Outcome& outcome, bool is_timed, std::string_view workload);

  bool is_peer_;
  Subject subject_;
  Worker worker_;
  bool has_failed_ = false;
};

// Besides any target, a name may be preload, glibc, jemalloc, mimalloc or tcmalloc; peers, for
// those of the last four that are installed; or textbook, for all of those designs.
std::list<Contender> load_contenders(const Words& names, const TargetOptions& flags);

}  // namespace heapwright

#pragma once

#include <list>

#include "cli/targets/worker_client.hpp"

namespace heapwright {

// A target in a benchmark, with its optimised worker.
class Contender {
 public:
  Contender(std::string name, bool is_peer, const TargetOptions& options);

  const std::string& name() const { return name_; }
  bool is_peer() const { return is_peer_; }
  const Subject& subject() const { return subject_; }
  bool is_library() const { return subject_.traits.heap == HeapKind::kProcess; }

  // Empty, with a note, if the target fails or takes too long.
  std::optional<Event> measure(const Job& job, std::string_view workload);
  bool has_failed() const { return has_failed_; }

 private:
  std::string name_;
  bool is_peer_;
  Subject subject_;
  Worker worker_;
  bool has_failed_ = false;
};

// Besides any target, a name may be preload, glibc, jemalloc, mimalloc or tcmalloc; peers, for
// those of the last four that are installed; or textbook, for all of those designs.
std::list<Contender> load_contenders(const Words& names, const TargetOptions& flags);

}  // namespace heapwright

#include "runtime/worker/startup.hpp"

#include <utility>

#include "runtime/interposers/interposers.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/worker/trial_run.hpp"

namespace heapwright {

void Startup::adopt(Target& target) {
  listen_to(Reports::kStores);
  coverage::set_base(image_.base());
  image_.rebind(interposer_for);
  image_.take_snapshot();
  world_.services.reset();
  image_.construct();
  if (world_.has_own_threads) return;
  const TrialRun trial = try_out(target, image_, world_.kernel, [this] { restart(); });
  sees_memory_ = trial.sees_memory;
  can_undo_ = trial.can_undo && !target.contract.isolated;
}

void Startup::begin_sequence() {
  const bool is_first = std::exchange(is_fresh_, false);
  if (can_undo_ || (sees_memory_ && !is_first)) restart();
  if (is_first) remember_constructors();
}

void Startup::restart() {
  world_.kernel.reset();
  world_.site = {};
  image_.restore(coverage::counters());
  if (work_of_constructors_ && world_.processors == kUsualProcessors) {
    world_.services.rewind();
    return Image::apply(*work_of_constructors_);
  }
  world_.services.reset();
  image_.construct();
}

// Constructors can take longer than a sequence: mimalloc's search the environment for each option.
// They run in the first sequence, for its coverage, and later only their effect is copied.
void Startup::remember_constructors() {
  if (!can_undo_ || world_.kernel.has_been_asked()) return;
  world_.services.mark();
  work_of_constructors_ = image_.changes(coverage::counters());
}

}  // namespace heapwright

#include "runtime/monitor/event_log.hpp"

#include <utility>

namespace heapwright {
namespace {

std::optional<Failure> abandoned;

}  // namespace

// No exception can pass through the target's frames, so the failure goes round them.
void abandon_call(Failure& failure, std::uint64_t pc) {
  guard::thread_state.armed = false;
  abandoned = std::move(failure);
  guard::interrupt({guard::Cause::kExit, 0, 0, 0, pc});
}

std::optional<Failure> take_abandoned() { return std::exchange(abandoned, std::nullopt); }

bool has_abandoned_call() { return abandoned.has_value(); }

}  // namespace heapwright

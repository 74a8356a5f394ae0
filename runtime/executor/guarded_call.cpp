// How the Client runs a target's code: within limits, and under the access monitor.

#include <fmt/core.h>

#include "runtime/executor/client.hpp"
#include "runtime/guard/interruptions.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A call may walk every block and touch every byte that it was asked for, a few times over.
constexpr std::uint64_t kBaseSteps = 50'000;
constexpr std::uint64_t kStepsPerCall = 64;
constexpr std::uint64_t kStepsPerByte = 3;
constexpr std::uint64_t kSearchTicks = guard::kTicksPerSecond / 10;
constexpr std::uint64_t kFullTicks = 3 * guard::kTicksPerSecond / 2;
constexpr std::uint64_t kBytesPerTick = 512 * kKiB;
constexpr std::uint64_t kBulkLimit = 32 * kMiB;
// Faulting in this much takes longer than a small call may, and counting it needs no clock.
constexpr std::uint64_t kEndlessBulk = 2 * kGiB;

// Fork handlers and trimming may go through the whole heap.
constexpr std::uint64_t kEffortOfAnErrand = kBulkLimit;

}  // namespace

Client::Limits Client::start_call(const Effort& effort) {
  const std::uint64_t factor = now_.options.timeout_factor;
  const std::uint64_t touched =
      effort.bytes <= std::min(memory().limit(), 16 * kGiB) || effort.is_errand ? effort.bytes : 0;
  const std::uint64_t steps = kBaseSteps + kStepsPerCall * now_.outcome.calls +
                              kStepsPerByte * std::min(touched, kBulkLimit);
  const std::uint64_t ticks =
      std::min<std::uint64_t>(
          now_.options.most_ticks,
          factor == 0 ? kFullTicks : std::min(kFullTicks, kSearchTicks * factor)) +
      touched / kBytesPerTick;
  // Its work should not depend on how far the heap extends.
  const bool is_small_in_giant_heap =
      effort.bytes <= kBulkLimit && model_.live_bytes() >= kHugeSize;
  const std::uint64_t endless_bulk = is_small_in_giant_heap ? kEndlessBulk : UINT64_MAX;
  monitor.start({effort.is_watched ? &memory() : nullptr, &model_,
                 factor == 0 ? INT64_MAX : static_cast<std::int64_t>(steps * factor),
                 factor == 0 ? endless_bulk : kBulkLimit, effort.bytes_to_keep, system_.site.line,
                 now_.options.checks_reads});
  is_in_call = true;
  return {static_cast<unsigned>(ticks), touched, endless_bulk};
}

bool Client::end_guarded_call(const Effort& effort, const Limits& limits, bool has_returned) {
  is_in_call = false;
  if (!effort.is_watched) now_.outcome.checker_steps += monitor.steps_taken();
  monitor.stop();
  note_refusal();
  if (has_returned) {
    system_.sync.end_call(system_.scheduler->running_thread());
    return true;
  }
  // Running out of memory or steps on work that is really that large proves nothing.
  const guard::Interruption& stop = guard::last_interruption();
  if (stop.cause == guard::Cause::kGivenUp && stop.size > limits.endless_bulk) {
    throw Failure{Kind::kHang, "a small call's work grows with the size of the heap",
                  fmt::format("it was stopped as it began to write {}", bytes_text(stop.size)), 0,
                  guard::last_stack()};
  }
  const bool is_large = model_.live_bytes() + limits.touched > stop.size / 4;
  if ((stop.cause == guard::Cause::kMemory && is_large) ||
      (stop.cause == guard::Cause::kSteps && limits.touched > kBulkLimit))
    throw GivenUp{};
  return false;
}

// What one thread was refused may be what another was waiting for, so with threads it stays known.
void Client::note_refusal() {
  now_.refusal = memory().quota().refused_bytes();
  if (now_.refusal == 0) return;
  if (!system_.scheduler->is_active()) memory().quota().forget_refusal();
  // A heap with a limit should never ask for so much, and may be refused it with room to spare.
  if (now_.refusal < std::max(kHugeSize, contract().heap_limit.value) || contract().is_unlimited)
    now_.level = std::max(now_.level, Level::kExhaustion);
}

void Client::run_errand(std::string_view subject, const std::function<void()>& errand) {
  ++system_.site.call;
  if (!guarded({.bytes = kEffortOfAnErrand, .is_errand = true}, std::cref(errand)))
    throw_for(subject);
  if (const auto write = monitor.harmful_write()) oracle_.reject_write(subject, *write);
}

void Client::throw_for(std::string_view subject) {
  if (memory().quota().refused_bytes() != 0) note_refusal();
  if (std::optional<Failure> seen = take_abandoned()) {
    seen->message = fmt::format("{} {}", subject, seen->message);
    seen->stack = guard::last_stack();
    throw std::move(*seen);
  }
  // It may be spinning on something that is not instrumented, and that a paused thread holds.
  if (guard::last_interruption().cause == guard::Cause::kTime &&
      system_.scheduler->others_are_in_calls()) {
    system_.scheduler->avoid_current_pause();
    throw GivenUp{.met_unknown_wait = true};
  }
  throw_interruption(subject, memory());
}

}  // namespace heapwright

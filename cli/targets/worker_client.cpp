#include "cli/targets/worker_client.hpp"

#include <fmt/core.h>

#include "cli/system/interrupt.hpp"
#include "traces/input_error.hpp"
#include "traces/text.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr auto kPollInterval = 100ms;
constexpr unsigned kPollsToLoad = 100;
// A searching worker reports ten times a second, and its own limits are all well below this.
constexpr unsigned kPollsToStall = 900;

bool reports_progress(Task task) {
  return task == Task::kSweep || task == Task::kExhaust || task == Task::kFuzz;
}

}  // namespace

// It runs in the scratch folder, where any files that the allocator writes do no harm.
Worker::Worker(const Subject& subject, Flavour flavour)
    : process_({{subject.program(flavour)},
                {kWorkerChannel},
                subject.environment,
                subject.scratch->path()}) {
  const auto cannot_load = [&](const std::string& cause) {
    return InputError(
        fmt::format("cannot load {}: {}", printable(subject.options.name), printable(cause)));
  };
  unsigned polls = 0;
  std::optional<Event> answer;
  try {
    answer = try_job({.traits = subject.traits, .name = subject.worker_argument}, {},
                     [&] { return ++polls > kPollsToLoad; });
  } catch (const InputError& refusal) {
    throw cannot_load(refusal.what());
  }
  if (interrupting_signal() != 0) throw Interrupted();
  if (!answer)
    throw cannot_load(polls > kPollsToLoad ? "its start-up code does not return"
                                           : "its start-up code ended with " + stop());
  description_ = std::move(*answer);
}

std::optional<Event> Worker::try_job(const Job& job,
                                     const std::function<void(const Event&)>& on_event,
                                     const std::function<bool()>& should_stop) {
  if (!send(process_.channel(), job)) return std::nullopt;
  for (unsigned idle = 0; idle < kPollsToStall || !reports_progress(job.task); ++idle) {
    if (interrupting_signal() != 0 || (should_stop && should_stop())) break;
    if (!process_.wait_readable(kPollInterval)) continue;
    idle = 0;
    std::optional<Event> event = receive_event(process_.channel());
    if (!event || event->kind == EventKind::kDone) return event;
    if (event->kind == EventKind::kRefused) throw InputError(event->text);
    if (on_event) on_event(*event);
  }
  return std::nullopt;
}

Event Worker::run_job(const Job& job) {
  if (std::optional<Event> answer = try_job(job)) return std::move(*answer);
  if (interrupting_signal() != 0) throw Interrupted();
  throw std::runtime_error("a worker ended unexpectedly: " + stop());
}

void describe(Subject& subject) {
  const Worker worker(subject);
  const Event& description = worker.description();
  subject.traits = description.traits;
  subject.ops = OpSet(description.ops);
  subject.has_checker = description.has_checker && !subject.options.no_checker;
  subject.has_usable_size = description.has_usable_size;
  subject.branches = description.branches;
}

}  // namespace heapwright

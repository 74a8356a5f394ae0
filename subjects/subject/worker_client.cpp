#include "subjects/subject/worker_client.hpp"

#include <fmt/core.h>

#include "runtime/loading/standard_functions.hpp"
#include "subjects/subject/preloading.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr auto kPollInterval = 100ms;
constexpr unsigned kPollsToLoad = 100;
// A searching worker reports ten times a second, and its own limits are all well below this.
constexpr unsigned kPollsToStall = 900;

// A library is timed as programs load it, which need not be the build that is searched.
Words environment_of(const Subject& subject, Flavour flavour) {
  if (subject.library.empty()) return subject.environment;
  const std::string library =
      flavour == Flavour::kPlain ? subject.shared_library() : subject.library;
  return subject.environment +
         Words{fmt::format("{}={}", kLibraryVariable, preloadable(library, *subject.scratch))};
}

}  // namespace

// It runs in the scratch folder, where any files that the allocator writes do no harm.
Worker::Worker(const Subject& subject, Flavour flavour)
    : process_({{subject.program(flavour)},
                {kWorkerChannel},
                environment_of(subject, flavour),
                subject.scratch->path(),
                /*has_fixed_addresses=*/flavour != Flavour::kPlain}) {
  const auto cannot_load = [&](const std::string& cause) {
    return InputError(
        fmt::format("cannot load {}: {}", printable(subject.options.name), printable(cause)));
  };
  unsigned polls = 0;
  std::optional<Description> answer;
  try {
    answer =
        try_job(DescribeJob{subject.contract, subject.worker_argument, flavour == Flavour::kPlain},
                {}, [&] { return ++polls > kPollsToLoad; });
  } catch (const InputError& refusal) {
    throw cannot_load(refusal.what());
  }
  if (interrupting_signal() != 0) throw Interrupted();
  if (!answer)
    throw cannot_load(polls > kPollsToLoad ? "its start-up code does not return"
                                           : "its start-up code ended with " + stop());
  description_ = std::move(*answer);
}

std::optional<Envelope> Worker::exchange(const Envelope& job, const std::type_info& answer,
                                         bool can_stall, const NewsHandler& on_news,
                                         const std::function<bool()>& should_stop) {
  if (!send_envelope(process_.channel(), job)) return std::nullopt;
  for (unsigned idle = 0; idle < kPollsToStall || !can_stall; ++idle) {
    if (interrupting_signal() != 0 || (should_stop && should_stop())) break;
    if (!process_.wait_readable(kPollInterval)) continue;
    idle = 0;
    std::optional<Envelope> message = receive_envelope(process_.channel());
    if (!message || message->name == answer.name()) return message;
    if (message->holds<Refusal>()) throw InputError(unseal<Refusal>(*message).reason);
    if (on_news) on_news(*message);
  }
  return std::nullopt;
}

void Worker::throw_for_silence() {
  if (interrupting_signal() != 0) throw Interrupted();
  throw std::runtime_error("a worker ended unexpectedly: " + stop());
}

void describe(Subject& subject) {
  const Worker worker(subject);
  const Description& description = worker.description();
  subject.contract = description.contract;
  subject.has_checker = description.has_checker && !subject.options.no_checker;
  subject.has_usable_size = description.has_usable_size;
  subject.branches = description.branches;
}

}  // namespace heapwright

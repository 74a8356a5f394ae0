#pragma once

#include <functional>

#include "cli/targets/subject.hpp"
#include "fuzz/worker/protocol.hpp"

namespace heapwright {

// A running worker. It dies with the thread that made it, so one thread makes and uses it.
class Worker {
 public:
  // Throws InputError if the target cannot be loaded.
  explicit Worker(const Subject& subject, Flavour flavour = Flavour::kWatched);

  const Event& description() const { return description_; }

  // `on_event` sees each event before the last. `should_stop` is asked ten times a second. There is
  // no answer if that says so, on Ctrl-C, or if the worker dies or stalls.
  std::optional<Event> try_job(const Job& job,
                               const std::function<void(const Event&)>& on_event = {},
                               const std::function<bool()>& should_stop = {});

  // As try_job, but throws where there is no answer.
  Event run_job(const Job& job);

  // Kills the worker if need be, and says how it ended.
  std::string stop() { return describe_status(process_.kill()); }

 private:
  Process process_;
  Event description_;
};

// Starts a worker, and copies what it says of the target into the subject.
void describe(Subject& subject);

}  // namespace heapwright

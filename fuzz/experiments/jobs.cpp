#include "fuzz/experiments/jobs.hpp"

#include <algorithm>

#include "fuzz/experiments/messages.hpp"
#include "fuzz/explain/explainer.hpp"

namespace heapwright {
namespace {

constexpr std::uint32_t kPatience = 16;

// An experiment makes thousands of runs.
RunOptions cheapened(RunOptions options) {
  if (options.own_checker != Checking::kNever) options.own_checker = Checking::kAtEnd;
  options.patience = kPatience;
  options.is_brief = true;
  return options;
}

struct Recorded {
  Recording recording;
  Stack last_decision;
  auto fields() { return std::tie(recording, last_decision); }
};

Located locate(const LocateJob& job, Runner& runner) {
  Laboratory laboratory(runner, job.table, cheapened(job.options));
  const RunOptions& options = laboratory.options();
  const Outcome outcome =
      runner.in_child([&] { return Replayed{runner.run_here(job.calls, options)}; }).outcome;
  if (!outcome.failure) return {};
  const Survey neighbours = survey(laboratory, {job.calls, *outcome.failure});
  if (neighbours.tests.empty()) return {};
  const Recorded recorded = runner.in_child([&] {
    Recorded run;
    laboratory.observe(job.calls, {.recording = &run.recording,
                                   .steps_of_a_call = neighbours.tests.front().steps_of_a_call});
    run.last_decision = tracer.last_decision();
    return run;
  });
  tracer.usage = neighbours.usage;
  Located located{{},
                  neighbours.suspicion,
                  neighbours.chance,
                  0,
                  find_repairs(laboratory, neighbours, recorded.recording),
                  neighbours.usage};
  for (const Test& test : neighbours.tests) located.failing_tests += test.conduct.failed ? 1 : 0;

  Loads mended;
  if (!located.repairs.empty() && located.repairs.front().mended == 1) {
    tracer.begin({.repair = &located.repairs.front().repair});
    mended = loads_of(runner, job.calls, options);
  }
  tracer.begin({});
  located.explanation = watch_run(runner, job.calls, options, mended);
  if (!recorded.last_decision.empty())
    located.explanation.clues.push_back(
        {ClueKind::kDecision, outcome.failure->call, "", recorded.last_decision});
  return located;
}

bool mends(const MendJob& job, Runner& runner) {
  Laboratory laboratory(runner, job.table, cheapened(job.options));
  tracer.usage = job.usage;
  const auto run = [&](const Repair* repair) {
    return runner.in_child(
        [&] { return laboratory.observe(job.calls, {.repair = repair}).conduct; });
  };
  return run(nullptr).failed && run(&job.repair).passed;
}

// The tracer must not outlive the table of its job.
struct Detach {
  ~Detach() { tracer.detach(); }
};

}  // namespace

void serve_experiments(Dispatcher& jobs, Runner& runner) {
  jobs.on<LocateJob>([&](const LocateJob& job) {
    const Detach at_end;
    return locate(job, runner);
  });
  jobs.on<MendJob>([&](const MendJob& job) {
    const Detach at_end;
    return mends(job, runner);
  });
}

}  // namespace heapwright

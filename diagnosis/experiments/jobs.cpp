#include <algorithm>

#include "diagnosis/experiments/messages.hpp"
#include "diagnosis/experiments/trials.hpp"
#include "diagnosis/explain/probes.hpp"
#include "diagnosis/explain/watched_run.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "runtime/worker/dispatcher.hpp"
#include "runtime/worker/runner.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint32_t kTimeoutFactor = 16;
constexpr std::size_t kSampledTests = 24;

// Sets the evaluator to the cheapest way of running the calls in which they still fail.
std::optional<Failure> fail_cheaply(PatchEvaluator& evaluator, const Sequence& calls,
                                    const RunOptions& given) {
  RunOptions& options = evaluator.options = given;
  options.timeout_factor = kTimeoutFactor;
  for (const bool is_brief : {true, false}) {
    options.is_brief = is_brief;
    for (const Checking checking : {Checking::kAtEnd, Checking::kAlways}) {
      if (given.own_checker != Checking::kNever) options.own_checker = checking;
      if (auto failure = evaluator.runner().run_in_child(calls, options).failure) return failure;
      if (given.own_checker == Checking::kNever) break;
    }
    if (!contains(calls, Op::kRepeat)) break;
  }
  return std::nullopt;
}

// A long pool takes more time to set up than the calls do.
Counterexample in_short_pool(const Counterexample& example, const RunOptions& options,
                             Runner& runner) {
  const Contract& contract = runner.target().contract;
  if (!contract.has_pool() || contains(example.calls, Op::kLimit)) return example;
  for (std::uint64_t length = 16 * kKiB; length < std::min(contract.heap_limit.value, 4 * kMiB);
       length *= 4) {
    const Sequence calls = joined({{Op::kLimit, 0, contract.min_pool + length}}, example.calls);
    const std::optional<Failure> failure = runner.run_in_child(calls, options).failure;
    if (failure && failure->kind == example.failure.kind &&
        failure->level == example.failure.level && failure->call == example.failure.call + 1)
      return {calls, *failure};
  }
  return example;
}

// In memory that is zero, a misread does less harm, so a long test goes on to further ones.
std::vector<SiteId> misreads_in(const TestSuite& suite, PatchEvaluator& evaluator,
                                const Hindsight& hindsight, const Repair* repair) {
  Executor& executor = evaluator.runner().executor();
  std::vector<SiteId> sites;
  std::vector tests{suite.counterexample};
  for (Test test : suite.long_tests) {
    test.calls = joined({{Op::kDirt}}, test.calls);
    tests.push_back(test);
  }
  for (const Test& test : tests) {
    if (contains(test.calls, Op::kRepeat) || executor.target().contract.isolated) break;
    Provenance provenance(executor, nullptr, 0, hindsight);
    monitor.observe(&provenance);
    executor.client().observers.after_call = [&](std::size_t call) { provenance.after_call(call); };
    evaluator.observe(test.calls, {.repair = repair, .steps_of_a_call = test.steps_of_a_call});
    for (const std::uint64_t site : provenance.misreads()) {
      if (std::ranges::count(sites, site) == 0) sites.push_back(static_cast<SiteId>(site));
    }
    if (sites.empty()) break;
  }
  return sites;
}

// Returns whether the calls break a rule of the layout.
bool hold_to(const std::optional<HeapLayout>& layout, const Sequence& calls,
             PatchEvaluator& evaluator) {
  tracer.begin({});
  evaluator.layout = layout;
  if (!layout) return false;
  const std::optional<Damage> damage =
      watch_run(evaluator.runner(), calls, evaluator.options, {.layout = layout}).damage;
  if (!damage) return false;
  // The fault may break a rule in sequences that pass, too.
  evaluator.layout->kept.add(mm::Rule::kTiling);
  evaluator.layout->kept.add(damage->after.breach->rule);
  // These are sides of one invariant. Or a repair could keep one by dropping the whole list.
  constexpr std::array kOfLists{mm::Rule::kListedNotFree, mm::Rule::kFreeNotListed,
                                mm::Rule::kLinks};
  for (const mm::Rule rule : kOfLists) {
    if (layout->intended.has(rule) && std::ranges::count(kOfLists, damage->after.breach->rule) != 0)
      evaluator.layout->kept.add(rule);
  }
  evaluator.is_harmed_by_init =
      damage->is_in_init && evaluator.runner().target().contract.ops.has(Op::kInit);
  return true;
}

struct Inquiry {
  TestSuite suite;
  Recording recording{};
  std::vector<TriedRepair> repairs{};
};

Inquiry experiment_on(const Counterexample& example, PatchEvaluator& evaluator) {
  Inquiry inquiry{sample_tests(evaluator, example)};
  if (inquiry.suite.tests.empty()) return inquiry;
  inquiry.recording = evaluator.runner().in_child([&] {
    Recording run;
    evaluator.observe(
        example.calls,
        {.recording = &run, .steps_of_a_call = inquiry.suite.counterexample.steps_of_a_call});
    return run;
  });
  tracer.usage = inquiry.suite.usage;
  inquiry.repairs = find_repairs(evaluator, inquiry.suite, inquiry.recording);
  return inquiry;
}

// For a counterexample that breaks a rule. Where no one change keeps the rule, the failure decides.
Inquiry experiment_by_rules(const Counterexample& example, PatchEvaluator& evaluator) {
  if (evaluator.is_harmed_by_init) return experiment_on(example, evaluator);
  evaluator.failure_of_a_breach = example.failure;
  Inquiry inquiry = experiment_on(example, evaluator);
  evaluator.failure_of_a_breach.reset();
  return inquiry.repairs.empty() && !evaluator.was_hurried() ? experiment_on(example, evaluator)
                                                             : inquiry;
}

// A fault that stops every probe hides the structure, or its lists. A repaired target shows them.
std::optional<HeapLayout> layout_behind_fault(const Inquiry& inquiry, const Sequence& calls,
                                              const PatchEvaluator& evaluator) {
  const std::optional<HeapLayout>& known = evaluator.layout;
  if (inquiry.repairs.empty() || evaluator.was_hurried() || (known && !known->lists.empty()))
    return std::nullopt;
  tracer.begin({.repair = &inquiry.repairs.front().repair});
  std::optional<HeapLayout> layout = probe_layout_afresh(evaluator.runner(), calls);
  return layout && (!known || !layout->lists.empty()) ? layout : std::nullopt;
}

Located summary_of(const Inquiry& inquiry) {
  const TestSuite& suite = inquiry.suite;
  Located located{{}, suite.suspicion, 0, inquiry.repairs, suite.usage};
  located.in_telling_calls = suite.in_telling_calls;
  for (std::size_t index = 0; index < suite.tests.size(); ++index) {
    const Test& test = suite.tests[index];
    if (test.fails_otherwise) continue;
    located.failing_tests += test.conduct.failed ? 1 : 0;
    if (index < kSampledTests) located.tests.push_back(test.calls);
  }
  return located;
}

Located locate(const LocateJob& job, Runner& runner) {
  PatchEvaluator evaluator(runner, job.table);
  evaluator.seconds = job.seconds;
  const std::optional<Failure> failure = fail_cheaply(evaluator, job.calls, job.options);
  if (!failure) return {};
  const RunOptions& options = evaluator.options;
  const Counterexample example = in_short_pool({job.calls, *failure}, options, runner);
  evaluator.try_without_forks(example.calls);
  evaluator.seeks_a_leak = failure->kind == Kind::kUnboundedGrowth;
  tracer.begin({});
  Inquiry inquiry = hold_to(probe_layout(runner, example.calls), example.calls, evaluator)
                        ? experiment_by_rules(example, evaluator)
                        : experiment_on(example, evaluator);
  if (inquiry.suite.tests.empty()) return {};
  Hindsight hindsight{{}, sites_that_only_print(job.table)};
  if (const auto layout = layout_behind_fault(inquiry, example.calls, evaluator);
      layout && hold_to(layout, example.calls, evaluator)) {
    hindsight.layout = layout;
    if (Inquiry again = experiment_by_rules(example, evaluator);
        !again.repairs.empty() && !evaluator.was_hurried())
      inquiry = std::move(again);
  }
  Located located = summary_of(inquiry);
  located.was_hurried = evaluator.was_hurried();

  const TriedRepair* best = inquiry.repairs.empty() ? nullptr : &inquiry.repairs.front();
  // A misread that goes away with the fault is only its effect.
  const Repair* mend = best != nullptr && best->is_complete() ? &best->repair : nullptr;
  located.misreads =
      runner.in_child([&] { return misreads_in(inquiry.suite, evaluator, hindsight, mend); });
  if (best != nullptr && best->mended == best->most_mended) {
    tracer.begin({.repair = &best->repair});
    hindsight.mended = loads_of(runner, job.calls, options);
  }
  tracer.begin({});
  located.explanation = watch_run(runner, job.calls, options, hindsight);
  located.explanation.suspects = inquiry.suite.suspects;
  const Recording& recording = inquiry.recording;
  const bool was_refused = failure->kind == Kind::kNeedlessNull && !recording.last_refusal.empty();
  located.explanation.clues.push_back(
      {ClueKind::kDecision, failure->call, "",
       was_refused ? recording.last_refusal : recording.last_decision});
  return located;
}

bool mends(const MendJob& job, Runner& runner) {
  PatchEvaluator evaluator(runner, job.table);
  if (!fail_cheaply(evaluator, job.calls, job.options)) return false;
  tracer.usage = job.usage;
  return runner.in_child(
      [&] { return evaluator.observe(job.calls, {.repair = &job.repair}).conduct.passed; });
}

}  // namespace

void serve_experiments(Dispatcher& jobs, Runner& runner) {
  jobs.on<LayoutJob>([&](const LayoutJob& job) { return probe_layout(runner, job.set_up); });
  jobs.on<LocateJob>([&](const LocateJob& job) { return locate(job, runner); });
  jobs.on<MendJob>([&](const MendJob& job) { return mends(job, runner); });
}

}  // namespace heapwright

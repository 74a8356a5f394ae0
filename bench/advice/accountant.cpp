#include "bench/advice/accountant.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bench/advice/changes.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/finding/frame_locator.hpp"
#include "subjects/load_target.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// No time at all would make a throughput infinite.
constexpr double kPerfectSeconds = 1e-9;

std::vector<FunctionSteps> functions_of(const TraceProfile& profile, FrameLocator& locator) {
  std::map<std::string, double> steps;
  double total = 0;
  for (const StepSample& sample : profile.samples) {
    const std::optional<Frame> frame = locator.acting_frame(sample.stack);
    steps[frame ? frame->function : "unknown"] += static_cast<double>(sample.steps);
    total += static_cast<double>(sample.steps);
  }
  std::vector<FunctionSteps> functions;
  functions.reserve(steps.size());
  for (const auto& [function, count] : steps) functions.push_back({function, count / total});
  std::ranges::stable_sort(functions, std::greater{}, &FunctionSteps::share);
  return functions;
}

// Empty if there is none.
std::string obstacle_to(const Trace& trace, const TraceResult& result) {
  if (!result.valid()) return "it is invalid";
  if (!trace.scenario.empty()) return "it names a whole program";
  if (trace.calls.empty()) return "it has no calls";
  return result.ops < trace.calls.size() ? "it has lines that are no calls" : "";
}

// A trace that is only valid as the lab's driver runs it is run that way, where no step is seen.
class ProfilingWorkers {
 public:
  explicit ProfilingWorkers(const Subject& subject) : subject_(subject), watched_(subject) {}

  Worker& worker_for(const TraceResult& result) {
    if (result.warning.empty()) return watched_;
    if (!as_in_the_lab_) {
      TargetOptions options = subject_.options;
      options.as_in_the_lab = true;
      as_in_the_lab_.emplace(lab_subject_.emplace(load_target(options)), Flavour::kPlain);
    }
    return *as_in_the_lab_;
  }

 private:
  const Subject& subject_;
  Worker watched_;
  std::optional<Subject> lab_subject_;
  std::optional<Worker> as_in_the_lab_;
};

void rank_by_loss(std::vector<TraceAccount>& traces, const Scorer& scorer) {
  std::vector<TraceResult> results = results_of(traces);
  const double points = points_of(scorer(results));
  for (std::size_t index = 0; index < traces.size(); ++index) {
    TraceResult& perfect = results[index];
    if (perfect.util) perfect.util = 1;
    if (perfect.secs) perfect.secs = kPerfectSeconds;
    traces[index].lost_points = points_of(scorer(results)) - points;
    perfect = traces[index].result;
  }
  // Where the score is at an end of its scale, all losses are equal.
  std::ranges::stable_sort(traces, {}, [](const TraceAccount& trace) {
    return std::tuple(-trace.lost_points, trace.result.util, -trace.result.secs.value_or(0));
  });
}

}  // namespace

ScoreAccount account_for_score(const Subject& subject, const std::vector<Trace>& traces,
                               const std::vector<TraceResult>& results, double reference_kops) {
  ScoreAccount account;
  ProfilingWorkers workers(subject);
  FrameLocator locator(subject);
  for (std::size_t index = 0; index < traces.size(); ++index) {
    const TraceResult& result = results[index];
    show_progress(printable("counting in " + result.name));
    std::string obstacle = obstacle_to(traces[index], result);
    if (obstacle.empty()) {
      TraceProfile profile =
          workers.worker_for(result).run_job(ProfileJob{traces[index].calls, result.peak_bytes});
      if (profile.outcome.failure) {
        obstacle = "the run that counts failed with " + headline_of(*profile.outcome.failure);
      } else if (!profile.outcome.complete) {
        obstacle = "the run that counts took too much memory";
      } else {
        std::vector<FunctionSteps> functions = functions_of(profile, locator);
        account.traces.push_back(
            {&traces[index], result, std::move(profile), std::move(functions)});
      }
    }
    if (!obstacle.empty()) account.left_out.push_back(fmt::format("{}: {}", result.name, obstacle));
  }
  if (account.traces.empty()) return account;
  const Scorer scorer = [&](const std::vector<TraceResult>& some) {
    return score_of(some, subject.config, reference_kops);
  };
  account.score = scorer(results_of(account.traces));
  rank_by_loss(account.traces, scorer);
  show_progress("trying changes on a textbook design");
  account.changes = changes_for(account.traces, scorer);
  return account;
}

}  // namespace heapwright

#include "cli/commands/one_trace.hpp"

#include <fmt/core.h>

#include "bench/replay/trace_list.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/triage/diagnoser.hpp"
#include "findings/view/page.hpp"
#include "fuzz/shrinking/shrinker.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

Trace read_calls(const fs::path& file) {
  Trace trace = read_traces({file}).front();
  if (trace.scenario.empty()) return trace;
  throw InputError(printable(trace.name) + " names a whole program, which only replay can run");
}

constexpr std::uint32_t kTimeoutFactorWithHangs = 16;
constexpr unsigned kPerturbations = 3000;
constexpr Seconds kTimeForPerturbing{1.5};
constexpr Seconds kTimeBetweenSaves{1};

// The shrinker runs here and only its trials in the worker, so that the best so far outlives
// Ctrl-C, the time limit and the worker's death.
class TimedShrinking {
 public:
  TimedShrinking(Worker& worker, const RunOptions& options, double seconds, fs::path output)
      : worker_(worker), options_(options), limit_(seconds), output_(std::move(output)) {}

  Counterexample shrink(Counterexample start, const SearchSpace& space) {
    Shrinker shrinker(
        std::move(start), space,
        [&](const Sequence& calls) {
          save_now_and_then(shrinker.best().calls);
          return try_calls(calls);
        },
        [&] { return may_go_on(); });
    shrinker.shrink();
    was_stopped_ = !may_go_on();
    limit_ = std::min(limit_, elapsed() + kTimeForPerturbing);
    shrinker.perturb(kPerturbations);
    was_stopped_ = was_stopped_ || has_been_interrupted();
    return shrinker.best();
  }

  bool was_stopped() const { return was_stopped_; }

 private:
  Seconds elapsed() const { return Clock::now() - start_; }
  bool may_go_on() const { return is_answering_ && elapsed() < limit_ && !has_been_interrupted(); }

  std::optional<Failure> try_calls(const Sequence& calls) {
    const auto outcome =
        worker_.try_job(ReplayJob{calls, options_}, {}, [&] { return !may_go_on(); });
    is_answering_ = outcome.has_value();
    return outcome ? outcome->failure : std::nullopt;
  }

  // A pipe cannot take back an earlier version.
  void save_now_and_then(const Sequence& calls) {
    if (elapsed() < next_save_) return;
    if (!is_written_in_place(output_)) write_file(output_, format_trace(calls));
    next_save_ = elapsed() + kTimeBetweenSaves;
  }

  Worker& worker_;
  RunOptions options_;
  Seconds limit_;
  fs::path output_;
  Clock::time_point start_ = Clock::now();
  Seconds next_save_{0};
  bool is_answering_ = true;
  bool was_stopped_ = false;
};

fs::path output_path(const OneTraceOptions& options, const char* ending) {
  fs::path path =
      options.output.empty() ? fs::path(options.trace).stem().string() + ending : options.output;
  std::error_code missing;
  if (fs::equivalent(path, options.trace, missing))
    throw InputError(printable(path.string()) + " is the trace itself; name another file with -o");
  return path;
}

}  // namespace

int run_view(const OneTraceOptions& options) {
  const fs::path output = output_path(options, ".html");
  const Trace trace = read_calls(options.trace);
  const Subject subject = load_target(options.target);
  const Page page = draw_page(subject, trace.calls, {subject.checking()}, options.trace);
  write_file(output, page.html);
  if (page.failure) print(printable(headline_of(*page.failure)) + "\n");
  print(fmt::format("wrote {}\n", printable(output.string())));
  return page.failure ? kExitFault : kExitClean;
}

int run_shrink(const OneTraceOptions& options) {
  const fs::path output = output_path(options, "-shrunk.rep");
  const Trace trace = read_calls(options.trace);
  const Subject subject = load_target(options.target);
  print(fmt::format("{}: {}\n", printable(subject.options.name), subject.description));
  show_progress("shrinking " + counted(trace.calls.size(), "call"));
  Worker worker(subject);
  RunOptions run_options{subject.checking()};
  const Outcome outcome = worker.run_job(ReplayJob{trace.calls, run_options});
  if (!outcome.failure) {
    if (!outcome.complete)
      throw InputError(printable(options.trace) +
                       ": no verdict: it takes more memory than a target may have");
    print(fmt::format("{} shows no fault, so there is nothing to shrink\n",
                      printable(options.trace)));
    return kExitClean;
  }
  run_options.timeout_factor = outcome.failure->kind == Kind::kHang ? kTimeoutFactorWithHangs : 0;
  TimedShrinking shrinking(worker, run_options, options.seconds, output);
  const Counterexample best = shrinking.shrink({trace.calls, *outcome.failure}, {subject.contract});
  write_file(output, format_trace(best.calls));
  // To explain a sequence that is still long would take longer than the shrinking was given.
  const auto finding = shrinking.was_stopped()
                           ? std::nullopt
                           : Diagnoser(subject).diagnose_in_full(best.calls, run_options);
  print(fmt::format(
      "\n{}\n{} of {} are left, in {}\n",
      finding ? for_the_console(describe(*finding)) : printable(headline_of(best.failure)) + "\n",
      count_text(best.calls.size()), counted(trace.calls.size(), "call"),
      printable(output.string())));
  if (shrinking.was_stopped())
    print("note: shrinking was stopped early; run it on that file to go on\n");
  return kExitFault;
}

}  // namespace heapwright

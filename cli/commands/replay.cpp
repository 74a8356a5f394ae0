#include "cli/commands/replay.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bench/advice/account_text.hpp"
#include "bench/advice/accountant.hpp"
#include "bench/replay/replayer.hpp"
#include "bench/replay/results_text.hpp"
#include "bench/replay/trace_list.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/reports/report.hpp"
#include "findings/triage/diagnoser.hpp"
#include "subjects/load_target.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr double kSecondsToTimeATrace = 0.05;
constexpr std::size_t kMaxExplained = 2;

bool is_in_lab_folder() { return fs::exists("mm.c"); }

class Replay {
 public:
  explicit Replay(ReplayOptions options) : options_(std::move(options)) {
    std::ranges::copy_if(options_.inputs, std::back_inserter(options_.target.sources),
                         is_source_file);
    std::erase_if(options_.inputs, is_source_file);
    if (options_.allocators.empty() && !options_.target.sources.empty()) {
      throw InputError(
          "an allocator is named with --allocator, as in: heapwright replay --allocator " +
          printable(shell_word(options_.target.sources.front())));
    }
    if (options_.allocators.empty()) {
      options_.allocators = {is_in_lab_folder() ? "mm.c" : kDefaultTarget};
      if (options_.as_mdriver && !is_in_lab_folder())
        print_note(
            "note: there is no mm.c here, so this grades the bundled allocator; name another with "
            "--allocator");
      options_.as_mdriver = options_.as_mdriver || is_in_lab_folder();
    }
    // A bad trace is reported before anything is built.
    traces_ = read_traces(files_ = expand_traces(options_.inputs));
  }

  int run(const Exports& exports) {
    std::vector<TargetResult> results;
    for (const std::string& name : options_.allocators) results.push_back(try_target(name));
    if (options_.with_libc) {
      TargetOptions libc;
      libc.name = "libc";
      results.push_back(run_target(load_target(libc)));
    }
    exports.write(results.front());

    if (options_.json) {
      if (options_.explains) explanations_.resize(results.size());
      print(results_json(results, explanations_));
    } else if (options_.csv) {
      print(as_csv(target_sheet(results)));
    } else if (!prints_each_trace()) {
      print(laid_out(target_table(results)));
    } else {
      print_traces(results);
    }
    print(explanation_text_);
    const auto was_run = [](const TargetResult& result) { return result.trouble.empty(); };
    if (!std::ranges::all_of(results, was_run)) return kExitTrouble;
    return std::ranges::all_of(results, &TargetResult::valid) ? kExitClean : kExitFault;
  }

 private:
  bool prints_each_trace() const {
    return options_.allocators.size() == 1 && !options_.json && !options_.csv;
  }
  std::string laid_out(const Table& table) const {
    return options_.tabs ? as_tabs(table) : as_columns(table);
  }

  // One submission that does not build must not cost the others their rows.
  TargetResult try_target(const std::string& name) {
    TargetOptions target = options_.target;
    target.name = name;
    try {
      const Subject subject = load_target(target);
      if (options_.inputs.empty())
        use_traces(default_traces(subject.config, options_.trace_folder));
      TargetResult result = run_target(subject);
      if (options_.explains) explain_score(subject, result);
      return result;
    } catch (const InputError& error) {
      if (options_.allocators.size() == 1) throw;
      print_note(fmt::format("heapwright: {}", error.what()));
      if (options_.explains) explanations_.emplace_back();
      return {.name = name, .trouble = error.what()};
    }
  }

  void explain_score(const Subject& subject, const TargetResult& result) {
    const ScoreAccount account =
        account_for_score(subject, traces_, result.traces, options_.reference_kops);
    if (options_.json) return explanations_.push_back(account_json(account));
    if (!prints_each_trace()) explanation_text_ += fmt::format("\n{}:", printable(result.name));
    explanation_text_ += account_text(account);
    if (!result.valid())
      explanation_text_ += "\nThe index is 0 while any trace is invalid, so mend that first.\n";
  }

  void use_traces(const std::vector<fs::path>& files) {
    if (files == files_) return;
    traces_ = read_traces(files);
    files_ = files;
  }

  RunOptions run_options(const Subject& subject) const {
    if (subject.has_checker && options_.check_every_call) return {Checking::kAlways};
    return {options_.as_mdriver ? Checking::kNever : subject.checking()};
  }

  TraceResult run_trace(Replayer& replayer, const Trace& trace) const {
    TraceResult row = replayer.validate(trace);
    if (!options_.validity_only) replayer.measure(trace, kSecondsToTimeATrace, row);
    return row;
  }

  // A grade has to be the one that the course's driver gives, which sees fewer faults than we do.
  bool is_graded(const Subject& subject, const TraceResult& row) const {
    const bool is_slow = row.failure ? row.failure->kind == Kind::kHang : options_.time_limit > 0;
    return (options_.as_mdriver || options_.inputs.empty()) && subject.contract.grows() &&
           !is_builtin(subject.options.name) && !is_slow;
  }

  static void take_if_valid(TraceResult as_in_the_lab, TraceResult& row) {
    if (!as_in_the_lab.valid()) return;
    as_in_the_lab.warning = row.error;
    print_note(printable(
        fmt::format("warning: {}; the lab's driver does not see this, so the trace counts as valid",
                    row.error)));
    row = std::move(as_in_the_lab);
  }

  TargetResult run_target(const Subject& subject) const {
    TargetResult result{subject.options.name, subject.description, subject.caveats,
                        subject.contract.pointer_bits};
    const Contract& contract = subject.contract;
    if (!contract.alignment.is_guessed()) result.alignment = contract.alignment.value;
    if (!contract.heap_limit.is_guessed() && !contract.is_unlimited)
      result.heap_limit = contract.unfitted_heap_limit != 0 ? contract.unfitted_heap_limit
                                                            : contract.heap_limit.value;
    if (prints_each_trace()) print(fmt::format("{}: {}\n", printable(result.name), result.assumed));
    Replayer replayer(subject, run_options(subject), options_.time_limit);
    std::optional<Subject> lab_subject;
    std::optional<Replayer> lab_replayer;
    std::size_t explained = 0;
    for (const Trace& trace : traces_) {
      show_progress(printable(fmt::format("{}: trace {} of {}", result.name,
                                          result.traces.size() + 1, traces_.size())));
      TraceResult& row = result.traces.emplace_back(run_trace(replayer, trace));
      if (!row.valid() && is_graded(subject, row)) {
        if (!lab_subject) {
          TargetOptions options = subject.options;
          options.as_in_the_lab = true;
          lab_replayer.emplace(lab_subject.emplace(load_target(options)), run_options(subject),
                               options_.time_limit);
        }
        take_if_valid(run_trace(*lab_replayer, trace), row);
      }
      if (row.failure && options_.with_lines && options_.json && ++explained == 1) {
        if (const auto finding = diagnose(subject, trace, row))
          row.source = reported(*finding).source;
      }
      if (row.valid() || !prints_each_trace()) continue;
      print("\n" + (row.failure && ++explained <= kMaxExplained ? explain(subject, trace, row)
                                                                : printable(row.error) + "\n"));
    }
    result.score = score_of(result.traces, subject.config, options_.reference_kops);
    return result;
  }

  std::optional<Finding> diagnose(const Subject& subject, const Trace& trace,
                                  const TraceResult& row) const {
    Sequence calls = trace.calls;
    if (row.failure) calls.resize(std::min(calls.size(), row.failure->call + 1));
    return Diagnoser(subject).diagnose_in_full(calls, run_options(subject));
  }

  std::string explain(const Subject& subject, const Trace& trace, const TraceResult& row) const {
    const std::optional<Finding> finding = diagnose(subject, trace, row);
    if (!finding) return printable(row.error) + "\n";
    return fmt::format("{}, by line:\n{}", printable(trace.name),
                       for_the_console(describe(*finding, trace.lines))) +
           editor_line(reported(*finding));
  }

  void print_traces(const std::vector<TargetResult>& results) const {
    const TargetResult& result = results.front();
    if (options_.with_libc)
      print("\nResults for libc malloc:\n" + laid_out(trace_table(results.back())));
    print("\nResults for mm malloc:\n" + laid_out(trace_table(result)));
    if (options_.validity_only) return;
    print("\n" + index_line(result.score));
    if (options_.for_grader) print(grader_lines(result.score));
    if (result.score.secs && !result.score.throughput_points) {
      print_note(
          "note: this course scores throughput against a reference for the machine; give it with "
          "--reference-kops");
    }
  }

  ReplayOptions options_;
  std::vector<fs::path> files_;
  std::vector<Trace> traces_;
  std::vector<Json> explanations_;  // one for each target
  std::string explanation_text_;
};

}  // namespace

int run_replay(ReplayOptions options) {
  if (!options.exports.gradescope.empty() && options.allocators.size() > 1)
    throw InputError("--gradescope grades one allocator at a time");
  const Exports exports(options.exports, std::nullopt);
  return exports.run([&] { return Replay(std::move(options)).run(exports); });
}

}  // namespace heapwright

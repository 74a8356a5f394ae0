#include "cli/commands/one_trace.hpp"

#include <fmt/core.h>

#include "bench/replay/trace_list.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/triage/diagnoser.hpp"
#include "findings/view/page.hpp"
#include "fuzz/engines/messages.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

Trace read_calls(const fs::path& file) {
  Trace trace = read_traces({file}).front();
  if (trace.scenario.empty()) return trace;
  throw InputError(printable(trace.name) + " names a whole program, which only replay can run");
}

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
  const Shrunk shrunk =
      Worker(subject).run_job(ShrinkJob{trace.calls, {subject.checking()}, options.seconds});
  if (!shrunk.outcome.failure) {
    if (!shrunk.outcome.complete)
      throw InputError(printable(options.trace) +
                       ": no verdict: it takes more memory than a target may have");
    print(fmt::format("{} shows no fault, so there is nothing to shrink\n",
                      printable(options.trace)));
    return kExitClean;
  }
  write_file(output, format_trace(shrunk.calls));
  const auto finding = Diagnoser(subject).diagnose_in_full(shrunk.calls, shrunk.options);
  print(fmt::format("\n{}\n{} of {} are left, in {}\n",
                    finding ? describe(*finding) : headline_of(*shrunk.outcome.failure),
                    count_text(shrunk.calls.size()), counted(trace.calls.size(), "call"),
                    printable(output.string())));
  return kExitFault;
}

}  // namespace heapwright

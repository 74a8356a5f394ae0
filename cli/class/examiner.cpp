#include "cli/class/examiner.hpp"

#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include "findings/reports/report.hpp"
#include "subjects/make/syntax.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMostOutput = 16 * kMiB;
constexpr std::size_t kLongestCell = 400;
constexpr std::size_t kLongestDetails = 8 * kKiB;
// The command has its own limits for a build, a call and a trace. This is for when those fail.
constexpr Seconds kTimeToSpare = 15min;

std::string cut(std::string_view text, std::size_t length) {
  return text.size() <= length ? std::string(text) : std::string(text.substr(0, length)) + "...";
}

// The compiler's first error says more than the sentence before it.
std::string first_error_in(std::string_view message) {
  const std::string_view first = take_line(message);
  while (!message.empty()) {
    const std::string_view line = take_line(message);
    if (line.find("error:") != line.npos) return std::string(line);
  }
  return std::string(first);
}

std::string text_at(const Json& object, const char* key) {
  return object.contains(key) && object[key].is_string() ? object[key].get<std::string>() : "";
}

template <typename Number>
std::optional<Number> number_at(const Json& object, const char* key) {
  return object.contains(key) && object[key].is_number() ? std::optional(object[key].get<Number>())
                                                         : std::nullopt;
}

// Warnings come before it.
Json json_in(const std::string& output) {
  return Json::parse(output.substr(std::min(output.rfind("\n{"), output.size())));
}

CourseTerms terms_in(const Json& result) {
  return {number_at<std::uint64_t>(result, "alignment"),
          number_at<std::uint64_t>(result, "heap_limit")};
}

// "crash (edge) in free(NULL)". Blocks and sizes differ from one submission to the next.
std::string fault_in_general(const std::string& kind, const std::string& level,
                             std::string_view message) {
  const std::size_t open = message.find('(');
  const std::size_t close = message.find(')', open);
  const std::string_view function = message.substr(0, open);
  if (close == message.npos || !std::ranges::all_of(function, is_name_character))
    return fmt::format("{} ({})", kind, level);
  Words arguments = split_at_commas(message.substr(open + 1, close - open - 1));
  for (std::string& argument : arguments) {
    argument = std::string(without_leading_blanks(argument));
    if (!argument.empty() && argument != "NULL" && argument != "0") argument = "...";
  }
  return fmt::format("{} ({}) in {}({})", kind, level, function, fmt::join(arguments, ", "));
}

std::size_t level_named(std::string_view name) {
  return static_cast<std::size_t>(value_named<Level>(kLevelNames, name));
}

}  // namespace

Examiner::Examiner(std::string name, TargetOptions target, const ClassPlan& plan)
    : target_(std::move(target)), plan_(plan), row_{std::move(name)} {}

template <typename Step>
void Examiner::attempt(Step step) {
  try {
    if (row_.error.empty()) step();
  } catch (const Interrupted&) {
    throw;
  } catch (const std::exception& error) {
    if (row_.verdict == Row::Verdict::kNone) return fail(error.what());
    warn("no utilisation or score: " + first_error_in(error.what()));
  }
}

void Examiner::fail(const std::string& message) {
  row_.error = cut(first_error_in(message), kLongestCell);
  row_.details = cut(message, kLongestDetails);
}

// Returns what it printed, or throws its complaint if it came to no verdict.
std::string Examiner::run(const Words& command, const Words& flags) const {
  const Words target = target_.as_arguments();
  Process process({Words{fs::read_symlink("/proc/self/exe")} + command +
                       Words(target.begin() + 1, target.end()) + Words{"--no-class", "--confine"} +
                       plan_.confine_flags + flags,
                   {STDOUT_FILENO, STDERR_FILENO},
                   {"TMPDIR=" + plan_.scratch.string()}});
  const Seconds time_limit = kTimeToSpare + Seconds(plan_.seconds);
  std::string output = "\n";
  if (!process.read_all(output, time_limit, kMostOutput)) {
    throw InputError(output.size() > kMostOutput
                         ? "it was stopped after printing " + bytes_text(kMostOutput)
                         : fmt::format("it was stopped after {:.0f} s", time_limit.count()));
  }
  const int status = process.wait();
  if (WIFEXITED(status) && WEXITSTATUS(status) < kExitTrouble) return output;
  constexpr std::string_view kComplaint = "\nheapwright: ";
  const std::size_t complaint = output.find(kComplaint);
  throw InputError(complaint != output.npos ? output.substr(complaint + kComplaint.size())
                                            : "its run ended with " + describe_status(status));
}

CourseTerms Examiner::survey() {
  CourseTerms terms;
  attempt([&] {
    const fs::path no_calls = plan_.scratch / "no-calls.rep";
    write_file(no_calls, "0 0\n");
    terms = terms_in(json_in(run({"replay", "--json", "--allocator"}, {"-c", no_calls})));
  });
  return terms;
}

void Examiner::hold_to(const CourseTerms& terms) {
  if (terms.alignment) target_.alignment = terms.alignment;
  if (terms.heap_limit) target_.heap_limit = terms.heap_limit;
}

void Examiner::check() {
  if (!plan_.check_flags) return;
  attempt([&] {
    const fs::path folder = plan_.out / row_.name;
    run({"check"},
        *plan_.check_flags + plan_.chosen_seed + Words{"--jobs", "1", "--out", as_operand(folder)});
    const Report report = read_report(folder / "report.json");
    const Json stored = read_versioned_json(folder / "report.json", kReportFormat);
    row_.assumed = text_at(stored, "assumed");
    row_.pointer_bits = stored.at("pointer_bits");
    for (const Json& caveat : stored.at("caveats")) warn(printable(caveat.get<std::string>()));
    row_.is_thorough = stored.at("thorough");
    if (report.findings.empty() && row_.is_thorough == false) {
      warn("the search was too short to call it clean" +
           (report.advice.empty() ? "" : "; try " + report.advice));
    }
    row_.findings = report.findings.size();
    row_.verdict = report.findings.empty() ? Row::Verdict::kClean : Row::Verdict::kFault;
    for (const ReportedFinding& finding : report.findings) {
      ++row_.findings_by_level[level_named(finding.level)];
      row_.faults.insert(fault_in_general(finding.kind, finding.level, finding.message));
    }
    if (report.findings.empty()) return;
    const ReportedFinding& first = report.findings.front();
    take_finding(fmt::format("{} ({}): {}", first.kind, first.level, first.message), first.source);
    row_.details = cut(first.text, kLongestDetails);
  });
}

void Examiner::replay() {
  attempt([&] {
    // A search that has found a fault at the lowest level has given the line already.
    const Words with_lines = row_.worst_level() > 0 ? Words{"--lines"} : Words{};
    const Json result =
        json_in(run({"replay", "--json", "--allocator"}, plan_.replay_flags + with_lines));
    row_.utilisation = number_at<double>(result, "util");
    row_.score = number_at<double>(result, "perf_index");
    row_.terms = terms_in(result);
    row_.assumed = text_at(result, "assumed");
    row_.pointer_bits = result.at("pointer_bits");
    for (const Json& caveat : result.at("caveats")) warn(printable(caveat.get<std::string>()));
    row_.invalid_traces = 0;
    for (const Json& trace : result.at("traces")) {
      if (!text_at(trace, "warning").empty())
        warn(text_at(trace, "warning") + "; the lab's driver does not see this");
      if (trace.at("valid") == true) continue;
      const std::string error = text_at(trace, "error");
      if (++*row_.invalid_traces == 1 && plan_.check_flags) warn("a trace is invalid: " + error);
      // A trace that is too slow or too wasteful is invalid, but shows no fault of any level.
      const std::string level = text_at(trace, "level");
      const bool is_worst = !level.empty() && level_named(level) < row_.worst_level();
      if (plan_.check_flags && !is_worst) continue;
      if (is_worst || row_.findings == 0) {
        take_finding(error, text_at(trace, "source"));
        row_.details.clear();
      }
      ++row_.findings;
      if (level.empty()) continue;
      ++row_.findings_by_level[level_named(level)];
      row_.faults.insert(
          fault_in_general(text_at(trace, "kind"), level, text_at(trace, "message")));
    }
    row_.verdict = row_.findings == 0 ? Row::Verdict::kClean : Row::Verdict::kFault;
  });
}

void Examiner::take_finding(const std::string& headline, const std::string& source) {
  row_.first_finding = cut(headline, kLongestCell);
  row_.line = source.empty() ? fs::path()
                             : fs::absolute(source).lexically_normal().lexically_proximate(
                                   fs::absolute(target_.name).lexically_normal());
}

void Examiner::warn(const std::string& text) {
  const std::string warning = cut(text, kLongestCell);
  if (std::ranges::count(row_.warnings, warning) == 0) row_.warnings.push_back(warning);
}

}  // namespace heapwright

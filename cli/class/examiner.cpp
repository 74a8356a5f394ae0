// Each submission gets runs of the command to itself, so that whatever it does costs its row alone.
#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/class/class_run.hpp"
#include "findings/reports/report.hpp"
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
constexpr std::size_t kMostWarnings = 20;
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

std::optional<double> number_at(const Json& object, const char* key) {
  return object.contains(key) && object[key].is_number() ? std::optional(object[key].get<double>())
                                                         : std::nullopt;
}

class Examiner {
 public:
  Examiner(const Submission& submission, const ClassPlan& plan)
      : submission_(submission), plan_(plan), row_{submission.name} {}

  Row examine() {
    try {
      if (plan_.check_flags) check(*plan_.check_flags);
      replay();
    } catch (const Interrupted&) {
      throw;
    } catch (const std::exception& error) {
      if (row_.verdict != Row::Verdict::kNone) {
        warn("no utilisation or score: " + first_error_in(error.what()));
      } else {
        row_.error = cut(first_error_in(error.what()), kLongestCell);
        row_.details = cut(error.what(), kLongestDetails);
      }
    }
    return row_;
  }

 private:
  // Returns what it printed, or throws its complaint if it came to no verdict.
  std::string run(const Words& arguments) {
    const ScratchFolder scratch;
    Process process({Words{fs::read_symlink("/proc/self/exe")} + arguments,
                     {STDOUT_FILENO, STDERR_FILENO},
                     {"TMPDIR=" + scratch.path().string()}});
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

  // Its name, and then its flags.
  Words target() const {
    TargetOptions options = plan_.target;
    options.name = as_operand(submission_.path);
    const Words words = options.as_arguments() + Words{"--confine"};
    return {words.begin() + 1, words.end()};
  }

  void check(const Words& flags) {
    const fs::path folder = plan_.out / submission_.name;
    run(Words{"check"} + target() + flags + Words{"--jobs", "1", "--out", as_operand(folder)});
    const Report report = read_report(folder / "report.json");
    take_assumptions(read_versioned_json(folder / "report.json", kReportFormat));
    row_.findings = report.findings.size();
    row_.verdict = report.findings.empty() ? Row::Verdict::kClean : Row::Verdict::kFault;
    if (report.findings.empty()) return;
    const ReportedFinding& first = report.findings.front();
    take_finding(fmt::format("{} ({}): {}", first.kind, first.level, first.message), first.source);
    row_.details = cut(first.text, kLongestDetails);
  }

  void replay() {
    const std::string output =
        run(Words{"replay", "--json", "--allocator"} + target() + plan_.replay_flags);
    const Json result = Json::parse(output.substr(std::min(output.rfind("\n{"), output.size())));
    row_.utilisation = number_at(result, "util");
    row_.score = number_at(result, "perf_index");
    std::size_t invalid = 0;
    for (const Json& trace : result.at("traces")) {
      if (!text_at(trace, "warning").empty())
        warn(text_at(trace, "warning") + "; the lab's driver does not see this");
      if (trace.at("valid") == true || ++invalid > 1) continue;
      if (plan_.check_flags) warn("a trace is invalid: " + text_at(trace, "error"));
      if (!plan_.check_flags) take_finding(text_at(trace, "error"), text_at(trace, "source"));
    }
    if (plan_.check_flags) return;
    take_assumptions(result);
    row_.findings = invalid;
    row_.verdict = invalid == 0 ? Row::Verdict::kClean : Row::Verdict::kFault;
  }

  void take_finding(const std::string& headline, const std::string& source) {
    row_.first_finding = cut(headline, kLongestCell);
    const fs::path folder =
        fs::is_directory(submission_.path) ? submission_.path : submission_.path.parent_path();
    if (!source.empty())
      row_.line =
          fs::path(source).lexically_normal().lexically_proximate(folder.lexically_normal());
  }

  void take_assumptions(const Json& result) {
    row_.assumed = text_at(result, "assumed");
    row_.pointer_bits = result.at("pointer_bits");
    for (const Json& caveat : result.at("caveats")) warn(printable(caveat.get<std::string>()));
  }

  void warn(const std::string& text) {
    if (row_.warnings.size() < kMostWarnings) row_.warnings.push_back(cut(text, kLongestCell));
  }

  const Submission& submission_;
  const ClassPlan& plan_;
  Row row_;
};

}  // namespace

Row examine(const Submission& submission, const ClassPlan& plan) {
  return Examiner(submission, plan).examine();
}

}  // namespace heapwright

#include "findings/scenarios/scenario_findings.hpp"

#include <fmt/format.h>

#include "findings/finding/finding_text.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

using Ending = ScenarioResult::End;

constexpr std::size_t kMostFramesShown = 5;
constexpr int kFormatWithScenarios = 3;

std::string describe_wait(const std::vector<Frame>& frames, std::string_view separator) {
  Words places;
  for (const Frame& frame : frames) {
    if (places.size() == kMostFramesShown) break;
    places.push_back(
        printable(frame.function + (frame.file.empty() ? "" : " at " + frame.place())));
  }
  return fmt::format("a thread waits in {}", fmt::join(places, separator));
}

// A source's library is gone with the run, so the command builds it again.
std::string command_to_build_and_run(const Scenario& scenario, const Subject& subject,
                                     const fs::path& source) {
  const std::string program =
      fs::path(source.has_parent_path() ? source : "." / source).replace_extension();
  const Linkage& linkage = subject.linkage;
  const std::string library = linkage.sources.empty() ? subject.library : program + "-malloc.so";
  const Words shared{"-shared", "-fPIC"};
  const Words flags{"-g", "-w", "-fno-builtin", "-pthread"};
  const Words compiler = Words{is_cxx_file(source) ? "c++" : "cc"} + flags;
  const std::string part = program + ".so";
  std::vector<Words> steps;
  Words objects;
  for (const std::string& file : linkage.sources) {
    objects.push_back(fmt::format("{}-{}.o", program, objects.size() + 1));
    steps.push_back((is_cxx_file(file) ? Words{"c++", "-std=gnu++20"} : Words{"cc", "-fcommon"}) +
                    flags + linkage.flags +
                    Words{"-fPIC", "-c", as_operand(file), "-o", objects.back()});
  }
  if (!objects.empty())
    steps.push_back(Words{linkage.compiler, "-shared"} + objects + Words{"-lm", "-o", library});
  Words run{"env", "LD_PRELOAD=" + library, program};
  if (scenario.parts == Scenario::Parts::kProgram) {
    steps.push_back(compiler + Words{source, "-o", program});
  } else if (scenario.parts == Scenario::Parts::kLinkedLibrary) {
    steps.push_back(compiler + shared + Words{"-DLIBRARY", source, "-o", part});
    steps.push_back(compiler + Words{source, part, "-o", program});
  } else {
    steps.push_back(compiler + shared + Words{source, "-o", part});
    steps.push_back(Words{"cc", "-DHOST", "-x", "c", source, "-ldl", "-o", program});
    run.push_back(part);
  }
  if (!scenario.argument.empty()) run.emplace_back(scenario.argument);
  std::string line;
  for (const Words& step : steps) line += command_line(step) + " && ";
  return line + command_line(run);
}

std::string describe_evidence(const ScenarioResult& result) {
  std::string text;
  for (const std::vector<Frame>& frames : result.waits)
    text += fmt::format("  {}\n", describe_wait(frames, "\n    from "));
  if (!result.output.empty()) text += fmt::format("  it printed: {}\n", result.output);
  return text;
}

}  // namespace

// As in the search, an operator new with no C++ runtime may abort where it should throw.
bool ScenarioFindings::is_a_fault(const Scenario& scenario, const ScenarioResult& result) const {
  const bool breaks_the_standard = scenario.binds_operator_new &&
                                   subject_.contract.ops.has(Op::kNew) &&
                                   result.kind != Kind::kExit;
  return result.end == Ending::kFailed && (subject_.options.drop_in || breaks_the_standard);
}

fs::path ScenarioFindings::save(const Scenario& scenario, const ScenarioResult& result) const {
  const fs::path stem = folder_.path() / scenario.name;
  write_file(stem.string() + ".rep",
             fmt::format("{} {}\n{} {}\n", kTraceSignature, kFormatWithScenarios, kScenarioKeyword,
                         scenario.name));
  std::string waits;
  for (const std::vector<Frame>& frames : result.waits)
    waits += fmt::format("// Here {}.\n", describe_wait(frames, "\n//   from "));
  fs::path source = stem.string() + fs::path(scenario.source).extension().string();
  write_file(source,
             fmt::format("// {}.\n//\n// {}\n//\n// It exits with 0 on glibc's malloc.\n{}//\n{}",
                         failure_of(scenario, result).message,
                         printable(command_to_build_and_run(scenario, subject_, source)), waits,
                         read_file(installed_data("scenarios") / scenario.source)));
  return source;
}

std::string ScenarioFindings::consider(const Scenario& scenario, const ScenarioResult& result,
                                       double seconds) {
  if (result.end == Ending::kPassed || failed_sources_.contains(scenario.source)) return "";
  if (result.end == Ending::kSkipped || result.end == Ending::kStopped) {
    notes_.push_back(fmt::format("scenario {} has no verdict: {}", scenario.name, result.detail));
    return "";
  }
  const fs::path source = save(scenario, result);
  if (result.end == Ending::kStalled) {
    notes_.push_back(
        fmt::format("{}; that may be a deadlock in which a thread spins or polls, which cannot be "
                    "proved; see {}",
                    failure_of(scenario, result).message, source.string()));
    return "";
  }
  if (!is_a_fault(scenario, result)) {
    notes_.push_back(
        fmt::format("{}: {}; glibc's malloc passes, so with --drop-in this is a fault; see {}",
                    name_of(result.kind), failure_of(scenario, result).message, source.string()));
    return "";
  }
  failed_sources_.insert(scenario.source);
  ReportedFinding& finding = findings_.emplace_back();
  finding.kind = name_of(result.kind);
  finding.level = name_of(scenario.level);
  finding.message = failure_of(scenario, result).message;
  finding.reproducer = fmt::format("{}.rep", scenario.name);
  finding.engine = kScenariosEngine;
  finding.seconds = seconds;
  finding.functions = {std::string(scenario.name)};
  finding.text = headline_of(failure_of(scenario, result)) + "\n\n" + describe_evidence(result);
  // Where a thread waits is not where the locks were put in the wrong order, so it has no `source`.
  for (const std::vector<Frame>& frames : result.waits) {
    const Frame& frame = frames.front();
    finding.chain.push_back({frame.file.empty() ? "" : frame.place(), frame.function, std::nullopt,
                             describe_wait(frames, ", from ")});
  }
  if (baseline_.accepts(finding)) return "";
  const Words again = Words{"heapwright", "replay"} + subject_.options.as_arguments() +
                      Words{folder_.path() / finding.reproducer};
  return fmt::format("\n{}  again: {}\n  program: {}\n", finding.text,
                     printable(command_line(again)), printable(source.string()));
}

bool ScenarioFindings::reopen(const ReportedFinding& earlier, const fs::path& folder) {
  const Scenario& scenario =
      scenario_named(read_trace(folder / fs::path(earlier.reproducer).filename()).scenario);
  if (!applies_to(scenario, subject_)) return false;
  const ScenarioResult result = run_scenario(scenario, subject_, [] { return false; });
  if (interrupting_signal() != 0) throw Interrupted();
  if (result.end == Ending::kFailed) {
    consider(scenario, result, earlier.seconds);
  } else if (result.end != Ending::kPassed && failed_sources_.insert(scenario.source).second) {
    // With no new verdict, the old one stands.
    save(scenario, result);
    findings_.push_back(earlier);
  }
  return result.end != Ending::kPassed;
}

void ScenarioFindings::add_findings_to(Report& report) const {
  for (const ReportedFinding& finding : findings_)
    (baseline_.accepts(finding) ? report.accepted : report.findings).push_back(finding);
  std::ranges::stable_sort(report.findings, {}, [](const ReportedFinding& finding) {
    return value_named<Level>(kLevelNames, finding.level);
  });
}

}  // namespace heapwright

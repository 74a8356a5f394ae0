#include "campaign/selftest/line_score.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/triage/diagnoser.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kNearLines = 2;

}  // namespace

LineScore score_line(const Mutant& mutant, const Subject& subject, const Lead& lead) {
  Diagnoser diagnoser(subject);
  const auto is_near = [&](const Frame& frame) {
    return frame.file.ends_with(mutant.file) && frame.line + kNearLines >= mutant.line &&
           frame.line <= mutant.line + kNearLines;
  };
  std::vector<LineScore::Example> examples;
  diagnoser.experimenter().examine_with(
      [&](const std::vector<Hypothesis>& all, const SiteTable& table) {
        for (const Hypothesis& each : all) {
          examples.push_back({each.frame, each.features, is_near(each.frame),
                              each.repair != nullptr ? text_of(each.repair->repair, table) : ""});
        }
      });
  const auto finding = diagnoser.diagnose_in_full(lead.calls, lead.options);
  if (!finding) return {};
  const std::vector<Frame>& lines = finding->lines;
  if (lines.empty()) return {finding->source};
  const Frame& first = lines.front();
  return {
      finding->source,
      is_near(first),
      std::ranges::any_of(lines, is_near),
      first.file.ends_with(mutant.file) &&
          diagnoser.experimenter().functions_at(mutant.file, mutant.line).contains(first.function),
      finding->is_sure,
      examples};
}

std::string summary_of(const std::vector<LineScore>& scores) {
  if (scores.empty()) return "none was found";
  const auto share = [&](bool LineScore::*member) {
    const auto hits = std::ranges::count_if(scores, member);
    return fmt::format("{} ({}%)", hits, 100 * hits / std::ssize(scores));
  };
  return fmt::format(
      "of {} found, the true line is first for {}, in the first three for {}, and its function is "
      "named for {}; called the cause for {}, wrongly for {}",
      scores.size(), share(&LineScore::is_first), share(&LineScore::is_in_first_three),
      share(&LineScore::is_in_function), share(&LineScore::is_sure),
      std::ranges::count_if(
          scores, [](const LineScore& score) { return score.is_sure && !score.is_first; }));
}

}  // namespace heapwright

#include "campaign/overtime.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {

Deadlines deadlines_for(double budget, double spent) {
  // A check ends within twice its budget, and needs the last of that to write its results.
  constexpr double kBudgetsUntilTriageEnds = 1.85;
  constexpr double kBudgetsForLateLeads = 0.1;
  // Triage gets some time after the search even if building the target was slow.
  constexpr double kLeastBudgetsAfterTheBuild = 1.25;
  const auto after = [now = Clock::now()](double seconds) {
    return now + std::chrono::duration_cast<Clock::duration>(Seconds(seconds));
  };
  const double left =
      std::max(kBudgetsUntilTriageEnds * budget - spent, kLeastBudgetsAfterTheBuild * budget);
  return {after(left), after(left + kBudgetsForLateLeads * budget)};
}

bool Overtime::allows(const Lead& lead, std::optional<Level> worst_level,
                      const std::function<void()>& look_into) {
  if (!end_ || lead.level == Level::kEdge || worst_level.value_or(Level::kEdge) > lead.level) {
    look_into();
    return true;
  }
  if (Clock::now() < *end_) {
    try {
      const InterruptAt alarm(*end_);
      look_into();
      return true;
    } catch (const Interrupted&) {
      if (has_been_interrupted()) throw;
    }
  }
  saved_.push_back(fmt::format("late-{}.rep", saved_.size() + 1));
  write_file(folder_ / saved_.back(), format_trace(lead.calls));
  return false;
}

Words Overtime::notes() const {
  if (saved_.empty()) return {};
  return {fmt::format("time ran out before {} could be looked into; the calls are in {}{}",
                      counted(saved_.size(), "more failure"), saved_.front(),
                      saved_.size() > 1 ? " to " + saved_.back() : "")};
}

}  // namespace heapwright

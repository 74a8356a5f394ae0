#include "campaign/overtime.hpp"

#include <fmt/format.h>

#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {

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

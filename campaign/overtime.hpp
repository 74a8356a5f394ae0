// Keeps a check within its time, however many failures wait and however slow they are to run.
#pragma once

#include <functional>
#include <optional>

#include "findings/finding/lead.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/timer.hpp"

namespace heapwright {

// When a check with a time limit has to be done with the work that follows its search.
struct Deadlines {
  Clock::time_point triage;
  Clock::time_point late_leads;
};

// For a search of `budget` seconds that starts now, after `spent` seconds of building.
Deadlines deadlines_for(double budget, double spent);

class Overtime {
 public:
  explicit Overtime(fs::path folder) : folder_(std::move(folder)) {}

  void end_by(Clock::time_point end) { end_ = end; }

  // Calls `look_into`, and returns whether it finished. A lead that could make the verdict worse
  // always gets its time, and so does an edge case, which is quick. Any other is stopped at the
  // end, and its calls are saved.
  bool allows(const Lead& lead, std::optional<Level> worst_level,
              const std::function<void()>& look_into);

  Words notes() const;

 private:
  fs::path folder_;
  std::optional<Clock::time_point> end_;
  Words saved_;
};

}  // namespace heapwright

// Keeps a check within its time, however many failures wait and however slow they are to run.
#pragma once

#include <functional>
#include <optional>

#include "findings/finding/lead.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/timer.hpp"

namespace heapwright {

class Overtime {
 public:
  explicit Overtime(fs::path folder) : folder_(std::move(folder)) {}

  void end_by(Clock::time_point end) { end_ = end; }

  // Calls `look_into`. If there is a finding of the lead's level or below, triage would not count
  // the lead after the end anyway. So it is then stopped there, its calls are saved, and the
  // result is false. Edge cases are quick, and always count.
  bool allows(const Lead& lead, std::optional<Level> worst_level,
              const std::function<void()>& look_into);

  Words notes() const;

 private:
  fs::path folder_;
  std::optional<Clock::time_point> end_;
  Words saved_;
};

}  // namespace heapwright

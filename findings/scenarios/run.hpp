// Runs one scenario, and watches it from outside.
#pragma once

#include <functional>

#include "diagnosis/ranking/evidence.hpp"
#include "findings/scenarios/catalogue.hpp"

namespace heapwright {

struct ScenarioResult {
  enum class End : std::uint8_t {
    kPassed,
    kFailed,
    kStalled,  // past a limit, and not proved to be deadlocked
    kSkipped,  // it cannot be tried on this machine, or with this malloc
    kStopped,  // by the caller
  };

  End end = End::kStopped;
  std::string detail{};  // what happened, unless it passed
  Kind kind = Kind::kCrash;
  std::string output{};                     // the last line that the allocator printed
  std::vector<std::vector<Frame>> waits{};  // of each thread that is stuck inside the malloc

  bool is_unfinished() const { return end == End::kStalled || end == End::kStopped; }
};

Failure failure_of(const Scenario& scenario, const ScenarioResult& result);

// A failure counts only if the program passes on glibc's malloc here. `should_stop` is asked many
// times a second.
ScenarioResult run_scenario(const Scenario& scenario, const Subject& subject,
                            const std::function<bool()>& should_stop);

}  // namespace heapwright

// What a class run has to say of one submission.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <set>

#include "checker/contract/level.hpp"
#include "support/process.hpp"

namespace heapwright {

// The terms of the contract that a course sets and a grade depends on. One that Heapwright would
// have to guess is left empty.
struct CourseTerms {
  std::optional<std::uint64_t> alignment{};
  std::optional<std::uint64_t> heap_limit{};
  bool operator==(const CourseTerms&) const = default;
};

struct Row {
  enum class Verdict : std::uint8_t { kClean, kFault, kNone };

  std::string name;
  Verdict verdict = Verdict::kNone;
  std::size_t findings = 0;
  std::array<std::size_t, kLevelNames.size()> findings_by_level{};
  std::set<std::string> faults{};  // in words that other submissions' faults can share
  std::optional<bool> is_thorough{};
  std::optional<std::size_t> invalid_traces{};
  std::string first_finding{};
  std::string line{};     // "file:line", as seen from the submission's folder
  std::string details{};  // the first finding as it was printed, or the whole error
  std::optional<double> utilisation{};
  std::optional<double> score{};
  std::optional<unsigned> pointer_bits{};
  CourseTerms terms{};  // that it was held to
  std::string assumed{};
  Words warnings{};
  std::string error{};  // one line, where there is no verdict

  // The lowest level with a finding, or the count of levels.
  std::size_t worst_level() const {
    const auto* found =
        std::ranges::find_if(findings_by_level, [](auto count) { return count > 0; });
    return static_cast<std::size_t>(found - findings_by_level.begin());
  }
};

}  // namespace heapwright

// Holds the line that a finding names against the one that a mechanical mutant changed.
#pragma once

#include "campaign/selftest/mutant.hpp"
#include "diagnosis/ranking/ranking.hpp"
#include "findings/finding/lead.hpp"

namespace heapwright {

// A line counts if it is within two of the true one.
struct LineScore {
  std::string source{};
  bool is_first = false;
  bool is_in_first_three = false;
  bool is_in_function = false;  // the first line is
  bool is_sure = false;
  // All that was ranked, for ci/fit-ranking.
  struct Example {
    Frame frame;
    Features features;
    bool is_right;
    std::string repair;  // or empty
  };
  std::vector<Example> examples{};
};

LineScore score_line(const Mutant& mutant, const Subject& subject, const Lead& lead);

// "of 30 found, the true line is first for 22 (73%), ..."
std::string summary_of(const std::vector<LineScore>& scores);

}  // namespace heapwright

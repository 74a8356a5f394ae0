// check and replay on a folder of submissions.
#pragma once

#include "cli/class/row.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

struct ClassPlan {
  enum class Output : std::uint8_t { kLines, kCsv, kJson };

  TargetOptions target;              // its name is the class's folder
  std::optional<Words> check_flags;  // nothing for replay alone
  Words replay_flags;
  double seconds = 0;  // that a check may take
  unsigned jobs = 1;
  fs::path out;
  Output output = Output::kLines;
};

// Throws only Interrupted.
Row examine(const Submission& submission, const ClassPlan& plan);

// Returns the exit status.
int run_class(ClassPlan plan);

}  // namespace heapwright

// What the staff have asked of a class run.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

struct ClassPlan {
  enum class Output : std::uint8_t { kLines, kCsv, kJson };

  TargetOptions target;              // its name is the class's folder
  std::optional<Words> check_flags;  // nothing for replay alone
  Words chosen_seed;                 // the flag, if the staff gave none: a resumed run has another
  Words replay_flags;
  Words confine_flags;
  std::vector<fs::path> traces;  // those that the flags name
  fs::path handout;
  double seconds = 0;  // that a check may take
  unsigned jobs = 1;
  bool starts_afresh = false;
  fs::path out;
  fs::path scratch;  // set once the run has begun
  Output output = Output::kLines;
};

}  // namespace heapwright

// The files that are the staff's to set: headers, memlib, the build file, settings and traces.
#pragma once

#include "cli/class/roster.hpp"

namespace heapwright {

// Whether a file of this name can be the course's. Traces aside.
bool is_course_file(const fs::path& name);

struct Course {
  // Has the constants and the traces. Empty if the submissions agree on no config.h, not even none.
  fs::path folder;
  std::string origin;  // for the staff to read
};

// Takes the course's files from the handout, or else from beside the submissions and from what most
// of them share. Puts them into each submission's copy, with a warning where that had another.
Course impose_course(Roster& roster, const ClassPlan& plan);

}  // namespace heapwright

// What each entry of a class's folder is taken for.
#pragma once

#include <map>

#include "cli/class/plan.hpp"

namespace heapwright {

struct Submission {
  std::string name;  // valid UTF-8
  fs::path path;     // a folder, an archive or a source
  fs::path folder;   // for its results

  // Where it is built from, with the course's files in place of its own.
  fs::path copy() const { return folder / "graded"; }

  // These are filled in as the copy is made.
  std::map<fs::path, const std::string*> traces{};  // its own, which the copy lacks
  Words warnings{};
  std::string error{};
};

struct Roster {
  std::vector<Submission> submissions;
  std::vector<fs::path> course_files;  // headers and the like that lie beside the submissions
  Words skipped;                       // each other entry, and why it has no row
};

// Throws InputError if there are no submissions.
Roster read_roster(const ClassPlan& plan);

// The staff's options, for the submission's copy.
TargetOptions options_for(const Submission& submission, const ClassPlan& plan);

}  // namespace heapwright

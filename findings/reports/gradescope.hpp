// Gradescope's results.json.
#pragma once

#include <string>
#include <vector>

#include "support/files.hpp"

namespace heapwright {

struct GradedTest {
  std::string name;
  bool passed = false;
  double score = 0;
  double max_score = 0;
  std::string output{};
};

struct Standing {
  std::string name;
  double value = 0;
};

// One command's part of the file. What other commands or a course's own scripts have put there is
// kept, as it was before any submitted code ran.
class GradescopeFile {
 public:
  GradescopeFile(fs::path path, std::string command);

  void write(const std::vector<GradedTest>& tests,
             const std::vector<Standing>& leaderboard = {}) const;

 private:
  fs::path path_;
  std::string tag_;
  std::string earlier_;
};

}  // namespace heapwright

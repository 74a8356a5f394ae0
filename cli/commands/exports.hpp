// What check and replay write for other people's tools: --sarif, --junit and --gradescope.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>

#include "bench/replay/results.hpp"
#include "findings/reports/gradescope.hpp"
#include "findings/reports/report.hpp"

namespace heapwright {

struct ExportOptions {
  std::string sarif;
  std::string junit;
  std::string gradescope;
  std::array<double, kLevelNames.size()> level_points{1, 1, 1};
  double index_points = 100;
};

// A grader or a pipeline needs its file however the run ends. So until there is a result, each
// file says that there is none, and why.
class Exports {
 public:
  // For a check up to this level, or with none for a replay.
  Exports(ExportOptions options, std::optional<Level> level);

  // Returns what `command` returns, and passes on what it throws.
  int run(const std::function<int()>& command) const;

  void write(const Report& report, const fs::path& folder) const;
  void write(const TargetResult& result) const;

 private:
  void write_no_verdict(const std::string& cause, bool is_last) const;

  ExportOptions options_;
  std::optional<Level> level_;
  std::optional<GradescopeFile> gradescope_;
};

}  // namespace heapwright

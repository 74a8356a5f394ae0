#include "campaign/same_target.hpp"

#include <fmt/core.h>

#include "findings/reports/report.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A lab is named by its folder or by its source.
fs::path file_of(const std::string& name) try {
  TargetOptions options;
  options.name = name;
  return fs::is_directory(name) ? open_project(options).source() : fs::path(name);
} catch (const InputError&) {
  return name;
}

bool is_a_name(const std::string& target) { return is_builtin(target) || target == "libc"; }

}  // namespace

bool is_same_target(const std::string& first, const std::string& second) {
  std::error_code missing;
  return first == second || fs::equivalent(file_of(first), file_of(second), missing);
}

void require_same_target(const fs::path& report, const std::string& name) {
  if (!fs::exists(report)) return;
  const std::string earlier = read_report(report).target;
  if (is_same_target(earlier, name)) return;
  std::error_code missing;
  const std::string clash =
      printable(fmt::format("{} holds a campaign on {}", report.parent_path().string(), earlier));
  if (is_a_name(earlier) || is_a_name(name) || fs::exists(earlier, missing)) {
    throw InputError(
        fmt::format("{}, and not on {}; choose another folder with --out, or if they are the same "
                    "allocator, carry it over with heapwright merge --allocator",
                    clash, printable(name)));
  }
  print_note(fmt::format("warning: {}, which is not here; {} is taken for the same allocator",
                         clash, printable(name)));
}

}  // namespace heapwright

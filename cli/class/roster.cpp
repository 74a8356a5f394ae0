#include "cli/class/roster.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cli/class/course.hpp"
#include "subjects/project/candidates.hpp"
#include "subjects/project/project.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"
#include "support/utf8.hpp"

namespace heapwright {
namespace {

constexpr const char* kOfTheCourse = "a file of the course, which every submission gets";

// Why it is no submission, or nothing.
std::string_view other_role_of(const fs::path& entry, const ClassPlan& plan) {
  const std::string name = entry.filename();
  std::error_code missing;
  if (fs::equivalent(entry, plan.out, missing) || name == "heapwright-out") return "results";
  if (fs::equivalent(entry, plan.handout, missing)) return "the handout";
  if (name.starts_with('.') || name == "__MACOSX") return "hidden";
  if (name == kSettingsFile) return "the course's settings";
  if (name == "traces") return "the course's traces";
  if (!fs::exists(entry, missing)) return "a link that leads nowhere";
  if (fs::is_directory(entry, missing)) return "";
  if (!fs::is_regular_file(entry, missing)) return "not a regular file";
  if (is_course_file(entry)) return plan.handout.empty() ? kOfTheCourse : "the handout outranks it";
  return is_source_file(entry) || is_archive(entry) ? "" : "not a folder, an archive or a source";
}

}  // namespace

Roster read_roster(const ClassPlan& plan) {
  const fs::path folder = plan.target.name;
  if (!fs::is_directory(folder))
    throw InputError(printable(folder.string()) + ": --class needs a folder of submissions");
  std::error_code missing;
  if (fs::equivalent(folder, plan.out, missing) || fs::equivalent(folder, plan.handout, missing))
    throw InputError("--out and --handout each need a folder other than that of the submissions");
  std::vector<fs::path> entries(fs::directory_iterator(folder), {});
  std::ranges::sort(entries);
  Roster roster;
  for (const fs::path& entry : entries) {
    const std::string name = valid_utf8(entry.filename().string());
    const std::string_view role = other_role_of(entry, plan);
    if (role == kOfTheCourse) roster.course_files.push_back(entry);
    if (role.empty()) {
      roster.submissions.push_back({name, entry.lexically_normal(), plan.out / name});
    } else {
      roster.skipped.push_back(name + ": " + std::string(role));
    }
  }
  if (roster.submissions.empty())
    throw InputError(printable(folder.string()) + " holds no folders, archives or sources");
  return roster;
}

TargetOptions options_for(const Submission& submission, const ClassPlan& plan) {
  TargetOptions options = plan.target;
  options.name = as_operand(submission.copy());
  std::error_code missing;
  const bool is_folder = fs::is_directory(submission.path, missing);
  // The staff's settings may name files beside the submission, and those are not beside its copy.
  const Settings stated = stated_settings(options);
  for (const char* key : {"include", "sources"}) {
    Words paths = stated.list(key);
    const auto leads_out = [](const std::string& path) { return path.starts_with(".."); };
    if (std::ranges::none_of(paths, leads_out)) continue;
    for (std::string& path : paths)
      path = toml_text(leads_out(path)
                           ? fs::absolute(submission.path / path).lexically_normal().string()
                           : path);
    options.settings.push_back(fmt::format("{}=[{}]", key, fmt::join(paths, ", ")));
  }
  if (!is_folder && is_source_file(submission.path))
    options.settings.push_back(fmt::format("sources=[{}]", toml_text(submission.name)));
  return options;
}

}  // namespace heapwright

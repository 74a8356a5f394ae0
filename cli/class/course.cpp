#include "cli/class/course.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "subjects/project/candidates.hpp"
#include "subjects/project/project.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kConfig = "config.h";

// Contents, by the path from the folder that the allocator is built in.
using Files = std::map<fs::path, std::string>;

bool is_build_file(const fs::path& file) {
  const std::string name = lower_case(file.filename().string());
  return name == "makefile" || name == "gnumakefile" || name == "compile_commands.json";
}

bool is_a_memlib(const fs::path& file) {
  return file.stem() == "memlib" && (is_source_file(file) || file.extension() == ".o");
}

// A submission may bring headers and a Makefile where the course has none, but none of these.
bool sets_the_terms(const fs::path& file) {
  return file.filename() == kConfig || file.filename() == kSettingsFile || is_a_memlib(file) ||
         file.filename() == "memlib.h";
}

// Editors change indentation and line endings, which says nothing of the course.
Words lines_of(const std::string& contents) {
  const std::string text = decode_text(contents);
  Words lines;
  for (std::string_view rest = text; !rest.empty();) {
    const std::vector<std::string_view> words = split_words(take_line(rest));
    if (!words.empty()) lines.push_back(fmt::format("{}", fmt::join(words, " ")));
  }
  return lines;
}

// A folder that holds an allocator, and its files of the kinds that a course sets.
struct Lab {
  fs::path top;
  fs::path home;
  std::vector<fs::path> files;
  bool has_allocator = true;

  Lab(const fs::path& folder, TargetOptions options) : top(folder), home(folder) {
    fs::path source;
    try {
      options.name = folder;
      source = open_project(options).source();
      if (const fs::path own = home_of(source);
          !own.lexically_proximate(top).string().starts_with(".."))
        home = own.empty() ? "." : own;
    } catch (const InputError&) {
      has_allocator = false;  // its row will say why
    } catch (const fs::filesystem_error&) {
      has_allocator = false;
    }
    for (fs::recursive_directory_iterator entry(top), end; entry != end; ++entry) {
      const fs::path file = entry->path();
      std::error_code missing;
      if (file.filename().string().starts_with('.')) {
        entry.disable_recursion_pending();
      } else if (is_course_file(file) && entry->is_regular_file(missing) &&
                 !fs::equivalent(file, source, missing)) {
        files.push_back(file);
      }
    }
    std::ranges::sort(files);
  }

  // Empty for a file outside its home.
  fs::path key_of(const fs::path& file) const {
    const fs::path key = normal_path(file).lexically_relative(normal_path(home / "."));
    return key.empty() || *key.begin() == ".." ? fs::path() : key;
  }

  Files contents() const {
    Files all;
    for (const fs::path& file : files)
      if (const fs::path key = key_of(file); !key.empty()) all[key] = read_file(file);
    return all;
  }
};

// Students change TRACEDIR to suit their machines, so no two config.h need be equal. This is the
// one with the most lines that most have, and the fewest others.
const std::string& most_typical(const Words& versions) {
  std::map<std::string, std::ptrdiff_t> counts;
  const auto distinct_lines = [](const std::string& version) {
    const Words lines = lines_of(version);
    return std::set<std::string>(lines.begin(), lines.end());
  };
  for (const std::string& version : versions)
    for (const std::string& line : distinct_lines(version)) ++counts[line];
  return *std::ranges::max_element(versions, {}, [&](const std::string& version) {
    std::ptrdiff_t lead = 0;
    for (const std::string& line : distinct_lines(version))
      lead += 2 * counts[line] - std::ssize(versions);
    return lead;
  });
}

class CourseFiles {
 public:
  void take_handout(const Lab& handout) { files_ = handout.contents(); }

  void take_what_most_share(const std::vector<Lab>& labs) {
    std::map<fs::path, Words> versions;
    std::map<fs::path, std::size_t> holders;
    std::size_t voters = 0;
    for (const Lab& lab : labs) {
      if (!lab.has_allocator) continue;
      ++voters;
      std::set<fs::path> names;
      for (auto& [key, contents] : lab.contents()) versions[key].push_back(std::move(contents));
      for (const fs::path& file : lab.files) names.insert(file.filename());
      for (const fs::path& name : names) ++holders[name];
    }
    for (const auto& [name, count] : holders)
      if (2 * count >= voters) usual_names_.insert(name);
    for (const auto& [key, all] : versions) {
      if (2 * all.size() <= voters) continue;
      const std::string& typical = most_typical(all);
      const auto equals =
          static_cast<std::size_t>(std::ranges::count(all, lines_of(typical), lines_of));
      if (key.filename() == kConfig || 2 * equals > voters) files_[key] = typical;
    }
  }

  void take(const fs::path& file) { files_[file.filename()] = read_file(file); }

  bool settles(const fs::path& name) const {
    return named(name) != nullptr || !usual_names_.contains(name);
  }

  void write_into(const fs::path& folder) const {
    for (const auto& [key, contents] : files_) {
      make_folder((folder / key).parent_path());
      write_file(folder / key, contents);
    }
  }

  void impose_on(const Lab& lab, Words& warnings) const {
    const bool has_a_build =
        std::ranges::any_of(files_, [](const auto& entry) { return is_build_file(entry.first); });
    for (const fs::path& file : lab.files) {
      const std::string shown = file.lexically_relative(lab.top);
      const fs::path key = lab.key_of(file);
      const bool is_at_home = !key.empty() || file.parent_path() == lab.top;
      if (!is_at_home && !sets_the_terms(file)) continue;
      const auto own_place = files_.find(key);
      const std::string* ours = own_place != files_.end() ? &own_place->second
                                : is_build_file(file)     ? nullptr
                                                          : named(file.filename());
      // Other assignments in the same repository have such files too.
      const auto warn = [&](const char* text) {
        if (is_at_home) warnings.push_back("its " + shown + text);
      };
      if (ours != nullptr) {
        if (lines_of(read_file(file)) != lines_of(*ours))
          warn(" differs from the course's, which was used instead");
        write_file(file, *ours);
      } else if (is_build_file(file) ? has_a_build && key.has_filename() &&
                                           (!key.has_parent_path() || key.parent_path() == "build")
                                     : sets_the_terms(file) && settles(file.filename())) {
        // An object is what a build of the course's own source has left behind.
        if (file.extension() != ".o") warn(" is not the course's, and was left out");
        fs::remove(file);
      } else if (sets_the_terms(file) && file.extension() != ".o") {
        warn(" was used, since most submissions share none; name the course's with --handout");
      }
    }
    if (lab.has_allocator) write_into(lab.home);
  }

 private:
  const std::string* named(const fs::path& name) const {
    const auto found =
        std::ranges::find(files_, name, [](const auto& entry) { return entry.first.filename(); });
    return found != files_.end() ? &found->second : nullptr;
  }

  Files files_;
  std::set<fs::path> usual_names_;  // of the files that half of the submissions or more have
};

void write_shared_traces(const std::vector<Lab>& labs, const std::vector<Submission*>& submissions,
                         const fs::path& folder) {
  std::map<std::pair<fs::path, const std::string*>, std::size_t> counts;
  std::size_t voters = 0;
  for (std::size_t index = 0; index < labs.size(); ++index) {
    // Many hand in no traces, which says nothing against those of the others.
    if (!submissions[index]->traces.empty()) ++voters;
    for (const auto& [path, contents] : submissions[index]->traces)
      ++counts[{labs[index].key_of(labs[index].top / path), contents}];
  }
  for (const auto& [trace, count] : counts) {
    const auto& [key, contents] = trace;
    if (key.empty() || 2 * count <= voters || (count == 1 && labs.size() > 1)) continue;
    make_folder((folder / key).parent_path());
    write_file(folder / key, *contents);
  }
}

}  // namespace

bool is_course_file(const fs::path& name) {
  return is_header_file(name) || name.extension() == ".hpp" || name.extension() == ".mk" ||
         is_build_file(name) || sets_the_terms(name);
}

Course impose_course(Roster& roster, const ClassPlan& plan) {
  std::vector<Submission*> submissions;
  std::vector<Lab> labs;
  for (Submission& submission : roster.submissions) {
    if (!submission.error.empty()) continue;
    submissions.push_back(&submission);
    labs.emplace_back(submission.copy(), options_for(submission, plan));
  }
  CourseFiles files;
  Course course{plan.handout, "the handout " + plan.handout.string()};
  if (!plan.handout.empty()) {
    const Lab handout(plan.handout, plan.target);
    files.take_handout(handout);
    course.folder = handout.home;
  } else {
    files.take_what_most_share(labs);
    for (const fs::path& file : roster.course_files) files.take(file);
    // No submission has a name with a leading dot.
    const fs::path folder = plan.out / ".course";
    fs::remove_all(folder);
    make_folder(folder);
    files.write_into(folder);
    write_shared_traces(labs, submissions, folder);
    course = {files.settles(kConfig) ? folder : fs::path(),
              "what most submissions share, which is kept in " + folder.string()};
  }
  for (std::size_t index = 0; index < labs.size(); ++index) {
    try {
      files.impose_on(labs[index], submissions[index]->warnings);
    } catch (const InputError& error) {
      submissions[index]->error = error.what();
    } catch (const fs::filesystem_error& error) {
      submissions[index]->error = error.what();
    }
  }
  return course;
}

}  // namespace heapwright

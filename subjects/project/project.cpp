#include "subjects/project/project.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/lab/headers.hpp"
#include "subjects/project/candidates.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMaxSourceBytes = 16 * kMiB;
constexpr int kLevelsToTheTop = 3;
constexpr std::size_t kMostNamed = 8;

fs::path find_source(const fs::path& folder, Project& project) {
  Tree tree(folder);
  Candidates candidates = find_allocators(tree);
  if (candidates.sources.empty()) candidates = find_takers_of_memory(tree);
  if (candidates.sources.empty()) candidates = find_shapes(tree);
  if (candidates.sources.empty() && !tree.limit_reached().empty())
    throw InputError(tree.limit_reached() + ", with no allocator found; name its source or folder");
  if (candidates.sources.empty()) {
    throw InputError(
        printable(folder.string()) +
        " holds no mm.c, and no other source in or below it defines a malloc and a free; name "
        "the source, and its functions with --set malloc=NAME --set free=NAME");
  }
  const std::vector<fs::path>& all = candidates.sources;
  project.was_searched_for = true;
  project.passed_over = {
      all.begin() + 1, all.begin() + static_cast<std::ptrdiff_t>(std::min(all.size(), kMostNamed))};
  if (candidates.is_clear) return all.front();
  const auto line = [&](const fs::path& source) {
    return fmt::format("sources = [{}]", toml_text(source.lexically_proximate(folder)));
  };
  std::string others;
  for (const fs::path& other : project.passed_over) others += "\n# " + line(other);
  throw InputError(
      fmt::format("{} holds several allocators. Name one, or check them all with --class, or save "
                  "this as {}:\n\nformat = 1\n{}{}",
                  printable(folder.string()), printable((folder / kSettingsFile).string()),
                  line(all.front()), others));
}

// A course's file names a source as it is called in every submission, however deep it lies there.
fs::path stated_source(const std::string& name, const fs::path& folder) {
  if (fs::exists(folder / name)) return (folder / name).lexically_normal();
  Tree tree(folder);
  for (const fs::path& file : tree.files())
    if (file.string().ends_with("/" + name)) return file;
  if (!tree.limit_reached().empty())
    throw InputError(
        fmt::format("sources: {}, with no {} found", tree.limit_reached(), printable(name)));
  throw InputError(printable(fmt::format("sources: there is no {} in or below {}", name,
                                         folder.empty() ? "." : folder.string())));
}

// The top of the repository, if that is near.
fs::path top_above(const fs::path& home) {
  fs::path top = home;
  fs::path folder = home;
  for (int level = 0; level <= kLevelsToTheTop;
       ++level, folder = (folder / "..").lexically_normal()) {
    if (fs::exists(folder / ".git")) return folder;
    if (fs::exists(folder / "CMakeLists.txt")) top = folder;
  }
  return top;
}

// A folder that is named with both -I and -idirafter would be searched after the system's.
Words without_repeated_folders(const Words& flags) {
  const Words early = flags_among(flags, "");
  Words kept;
  for (std::size_t at = 0; at < flags.size(); ++at) {
    const auto is_the_next = [&](const std::string& flag) {
      std::error_code missing;
      return flag.starts_with("-I") && fs::equivalent(flag.substr(2), flags[at + 1], missing);
    };
    if (flags[at] == "-idirafter" && std::ranges::any_of(early, is_the_next)) {
      ++at;
    } else {
      kept.push_back(flags[at]);
    }
  }
  return kept;
}

Words flags_of(Project& project, const TargetOptions& options, const fs::path& base) {
  Words flags = project.build_files.flags_for(project.source());
  if (std::erase(flags, "-m32") != 0) project.pointer_bits = 32;
  for (const std::string& folder : project.settings.list("include"))
    flags.push_back("-I" + (base / folder).string());
  for (const std::string& folder : options.include_folders) {
    if (!fs::is_directory(folder))
      throw InputError(fmt::format("-I {}: no such folder", printable(folder)));
    flags.insert(flags.end(), {"-I", folder});
  }
  for (const std::string& define : project.settings.list("define") + options.defines)
    flags.push_back("-D" + define);

  const Outline& outline = project.home.outline(project.source());
  // A library of one header holds its code back until it is asked for.
  for (const std::string& word : outline.words)
    if (is_header_file(project.source()) &&
        (word.ends_with("_IMPLEMENTATION") || word.ends_with("_IMPL")))
      flags.push_back("-D" + word);
  if (outline.words.contains("heapwright_malloc") || outline.words.contains("heapwright_init"))
    return flags + Words{"-I", installed_headers()};
  for (const char* name : {"include", "includes", "inc"}) {
    const fs::path folder = project.home.root() / name;
    if (fs::is_directory(folder)) flags.insert(flags.end(), {"-idirafter", folder});
  }
  return without_repeated_folders(flags + lab_flags_for(project.source(), outline));
}

}  // namespace

Settings settings_for(const TargetOptions& options, const std::vector<fs::path>& folders) {
  Settings settings;
  const auto found = std::ranges::find_if(
      folders, [](const fs::path& folder) { return fs::exists(folder / kSettingsFile); });
  if (!options.settings_file.empty()) {
    settings.read_file(options.settings_file);
  } else if (found != folders.end()) {
    settings.read_file(*found / kSettingsFile);
  }
  for (const std::string& assignment : options.settings) settings.read_flag(assignment);
  if (const std::string command = settings.text("checked_by").value_or(""); !command.empty())
    throw InputError(printable(fmt::format("no verdict: {} says that this code is checked by: {}",
                                           settings.file().string(), command)));
  return settings;
}

Settings stated_settings(const TargetOptions& options) { return settings_for(options, {}); }

fs::path handout_in(const Settings& settings, const TargetOptions& options) {
  const std::string name = settings.text("handout").value_or("");
  if (name.empty()) return {};
  const bool is_from_a_flag = std::ranges::any_of(
      options.settings, [](const std::string& line) { return line.starts_with("handout="); });
  fs::path folder = is_from_a_flag ? fs::path(name) : settings.file().parent_path() / name;
  if (!fs::is_directory(folder))
    throw InputError(printable(folder.string()) + ": no such folder for the handout");
  return folder;
}

Project open_project(const TargetOptions& options) {
  Project project;
  const fs::path target = options.name;
  const bool is_folder = fs::is_directory(target);
  const fs::path folder = is_folder ? target : target.parent_path();
  const auto take_stated_sources = [&](const fs::path& base, bool with_the_first) {
    const Words names = project.settings.list("sources");
    if (with_the_first && !names.empty()) project.sources.clear();
    for (std::size_t index = with_the_first ? 0 : 1; index < names.size(); ++index)
      project.sources.push_back(stated_source(names[index], base));
  };
  project.settings = settings_for(options, {folder});
  if (!is_folder) project.sources = {target};
  take_stated_sources(folder, is_folder);
  if (project.sources.empty()) project.sources = {find_source(target, project)};

  fs::path home = home_of(project.source());
  if (is_folder && home.lexically_proximate(target).string().starts_with("..") &&
      build_file_in(home).empty())
    home = target;
  fs::path base = folder;
  if (project.settings.file().empty()) {
    project.settings = settings_for(options, {project.source().parent_path(), home});
    if (!project.settings.file().empty())
      take_stated_sources(base = project.settings.file().parent_path(), is_folder);
  }
  project.sources.insert(project.sources.end(), options.sources.begin(), options.sources.end());
  for (const fs::path& source : project.sources) {
    if (!is_source_file(source) && !is_header_file(source) &&
        (source.extension() != ".o" || source == project.source()))
      throw InputError(printable(source.string()) + " is not a C or C++ source");
    read_file(source, kMaxSourceBytes);
  }
  project.home = Tree(home);
  project.repository = Tree(is_folder ? target : top_above(home));
  project.build_files = read_build_files(home);
  project.flags = flags_of(project, options, base);
  project.handout = handout_in(project.settings, options);
  if (const auto bits = project.settings.number("pointer_bits"))
    project.pointer_bits = static_cast<unsigned>(*bits);
  if (options.pointer_bits) project.pointer_bits = options.pointer_bits;
  return project;
}

std::vector<fs::path> paths_needed_by(const TargetOptions& options) {
  const fs::path target = options.name;
  std::error_code missing;
  if (!fs::exists(target, missing)) return {};
  const bool is_folder = fs::is_directory(target);
  const fs::path folder = is_folder ? target : target.parent_path();
  std::vector<fs::path> paths{folder};
  if (is_folder) {
    paths.push_back(home_of(target / "mm.c"));
  } else if (is_source_file(target) || is_header_file(target)) {
    paths.push_back(top_above(home_of(target)));
  }
  // A library's name is often a link, and what it needs lies beside the file itself.
  if (!is_folder) paths.push_back(fs::canonical(target).parent_path());
  for (const fs::path source : options.sources)
    paths.insert(paths.end(), {source, source.parent_path()});
  paths.insert(paths.end(), options.include_folders.begin(), options.include_folders.end());

  const Settings stated = stated_settings(options);
  for (const std::string& name : stated.list("include")) paths.push_back(folder / name);
  for (const std::string& name : stated.list("sources"))
    paths.insert(paths.end(), {folder / name, (folder / name).parent_path()});
  if (const fs::path handout = handout_in(stated, options); !handout.empty())
    paths.push_back(handout);
  return paths;
}

}  // namespace heapwright

#include "subjects/project/tree.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "subjects/interface/names.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A lone file may lie in someone's home folder.
constexpr std::size_t kMostEntries = 50'000;

}  // namespace

const std::vector<fs::path>& Tree::files() {
  if (files_) return *files_;
  std::vector<fs::path>& files = files_.emplace();
  std::size_t entries = 0;
  for (std::deque folders{root_}; !folders.empty(); folders.pop_front()) {
    is_cut_short_ = entries >= kMostEntries;
    if (is_cut_short_) break;
    std::error_code unreadable;
    const fs::path folder = folders.front();
    std::vector<fs::directory_entry> listed(fs::directory_iterator(folder / ".", unreadable), {});
    std::ranges::sort(listed);
    entries += listed.size();
    for (const fs::directory_entry& entry : listed) {
      const fs::path name = entry.path().filename();
      if (name.string().starts_with('.') || name == "__MACOSX" ||
          name.string().starts_with("heapwright-out"))
        continue;
      const bool is_wanted = is_source_file(name) || name.extension().string().starts_with(".h") ||
                             name.extension() == ".o";
      if (entry.is_directory(unreadable) && !entry.is_symlink(unreadable))
        folders.push_back(folder / name);
      if (is_wanted && entry.is_regular_file(unreadable))
        files.push_back((folder / name).lexically_normal());
    }
  }
  return files;
}

std::string Tree::limit_reached() const {
  if (!is_cut_short_) return "";
  return fmt::format("the search of {} ended at its limit of {} files and folders",
                     printable(root_.empty() ? "." : root_.string()), count_text(kMostEntries));
}

const Outline& Tree::outline(const fs::path& file) {
  const auto found = outlines_.find(file);
  return found != outlines_.end() ? found->second : outlines_[file] = outline_of(file);
}

bool Tree::is_aside(const fs::path& file) const {
  return has_word(
      file.lexically_proximate(root_.empty() ? "." : root_).string(),
      {"test", "tests", "unittest", "example", "examples", "demo", "demos", "third", "vendor",
       "backup", "old", "bench", "docs", "lecture", "testing", "copy", "bak"});
}

Words Tree::folders_with(const std::string& header, const fs::path& source) {
  std::set<std::tuple<bool, bool, std::size_t, std::string>> ranked;
  for (const fs::path& file : files()) {
    const std::string path = file;
    if (path != header && !path.ends_with("/" + header)) continue;
    const fs::path relative = file.lexically_proximate(root_.empty() ? "." : root_);
    ranked.emplace(
        !has_word(relative.parent_path().string(), {"template", "default", "host", "generic"}),
        is_aside(file), steps_between(source, file),
        path == header ? "." : path.substr(0, path.size() - header.size() - 1));
  }
  Words folders;
  for (const auto& entry : ranked) folders.push_back(std::get<std::string>(entry));
  return folders;
}

std::size_t steps_between(const fs::path& one, const fs::path& other) {
  const fs::path way = fs::absolute(other).lexically_normal().lexically_relative(
      fs::absolute(one).lexically_normal().parent_path());
  return static_cast<std::size_t>(std::distance(way.begin(), way.end())) - 1;
}

}  // namespace heapwright

#include "subjects/project/outside_headers.hpp"

#include <set>

#include "subjects/project/tree.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// The path of `#include "path"`, and empty for any other line.
fs::path included_by(std::string_view line) {
  const std::size_t open = line.find('"');
  const std::size_t close = line.find('"', open + 1);
  if (close == line.npos) return {};
  std::string directive(line.substr(0, open));
  std::erase_if(directive, [](char letter) { return letter == ' ' || letter == '\t'; });
  return directive == "#include" ? line.substr(open + 1, close - open - 1) : "";
}

}  // namespace

std::vector<fs::path> outside_headers_of(const fs::path& target) {
  std::error_code missing;
  const bool is_folder = fs::is_directory(target, missing);
  if (!is_folder && !is_source_file(target) && !is_header_file(target)) return {};
  const fs::path folder =
      fs::weakly_canonical(is_folder ? target : fs::absolute(target).parent_path(), missing);
  std::vector<fs::path> unread = Tree(folder).files();
  std::set<fs::path> headers;
  while (!unread.empty()) {
    const fs::path file = std::move(unread.back());
    unread.pop_back();
    if (!is_source_file(file) && !is_header_file(file)) continue;
    const std::string text = text_or_nothing(file);
    for (std::string_view rest = text; !rest.empty();) {
      const fs::path name = included_by(take_line(rest));
      if (name.empty() || name.is_absolute()) continue;
      // A link is followed first, so that a header's name cannot stand for another kind of file.
      const fs::path header = fs::canonical(file.parent_path() / name, missing);
      if (is_header_file(header) && fs::is_regular_file(header, missing) &&
          *header.lexically_relative(folder).begin() == ".." && headers.insert(header).second)
        unread.push_back(header);
    }
  }
  return {headers.begin(), headers.end()};
}

}  // namespace heapwright

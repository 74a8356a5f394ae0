#include "findings/finding/source_text.hpp"

#include <algorithm>

#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestSource = 4 * kMiB;

fs::path holder_of(const fs::path& path) {
  std::error_code missing;
  const fs::path real = fs::canonical(path, missing);
  return fs::is_directory(real, missing) ? real : real.parent_path();
}

}  // namespace

fs::path folder_of(const Subject& subject) {
  return subject.worker_argument.empty() || fs::exists(subject.options.name)
             ? holder_of(subject.options.name)
             : fs::path();
}

std::string source_text(const Subject& subject, const std::string& file) {
  if (!is_source_file(file) && !is_header_file(file)) return "";
  // The built-in targets were compiled somewhere else, and their sources are installed.
  if (const std::size_t at = file.rfind("allocator/"); folder_of(subject).empty()) {
    return at != std::string::npos
               ? text_or_nothing(installed_data("sources") / file.substr(at), kLargestSource)
               : "";
  }
  std::error_code missing;
  const std::string path = fs::canonical(file, missing);
  const auto holds_it = [&](const std::string& named) {
    const fs::path folder = holder_of(named);
    return !folder.empty() && path.starts_with((folder / "").string());
  };
  const TargetOptions& options = subject.options;
  return std::ranges::any_of(Words{options.name} + options.sources + options.include_folders,
                             holds_it)
             ? text_or_nothing(path, kLargestSource)
             : "";
}

std::string source_line(const Subject& subject, const std::string& file, unsigned line) {
  const std::string text = source_text(subject, file);
  std::string_view rest = text;
  std::string_view found;
  for (unsigned number = 0; number < line; ++number) found = take_line(rest);
  return std::string(found);
}

}  // namespace heapwright

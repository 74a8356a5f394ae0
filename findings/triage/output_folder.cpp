#include "findings/triage/output_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>

#include "findings/program/c_reproducer.hpp"
#include "findings/view/page.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

int open_locked(const fs::path& path) {
  make_folder(path);
  const int folder = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0)
    throw InputError(fmt::format("{}: {}", printable(path.string()), std::strerror(errno)));
  // The kernel lifts this lock however the process ends. Some file systems have no locks.
  if (flock(folder, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return folder;
  close(folder);
  throw InputError(printable(path.string()) +
                   " is in use by another run of heapwright; choose another with --out");
}

}  // namespace

OutputFolder::OutputFolder(fs::path path) : path_(std::move(path)), lock_(open_locked(path_)) {}

OutputFolder::~OutputFolder() { close(lock_); }

void OutputFolder::save(Finding& finding, const Subject& subject) const {
  const std::string trace = format_trace(finding.calls);
  for (unsigned number = 1; finding.reproducer.empty(); ++number) {
    const fs::path path = path_ / fmt::format("{}-{}.rep", name_of(finding.failure.kind), number);
    if (fs::exists(path) && read_file(path) != trace) continue;
    write_file(path, trace);
    finding.reproducer = path.filename();
  }
  const fs::path program =
      (path_ / finding.reproducer).replace_extension(subject.linkage.program_ending);
  write_file(program, c_reproducer(finding, subject, program));
  // The finding has been confirmed, so a hang need not be waited out again.
  RunOptions options = finding.options;
  options.timeout_factor = std::max(options.timeout_factor, 1U);
  write_file(fs::path(program).replace_extension("html"),
             draw_page(subject, finding.calls, options, finding.reproducer, &finding).html);
}

fs::path default_output_folder(const std::string& target) {
  std::error_code missing;
  const fs::path path = fs::canonical(target, missing);
  const bool is_folder = fs::is_directory(path, missing);
  if (!(is_folder || is_source_file(path)) ||
      (is_folder ? path : path.parent_path()) != fs::current_path())
    return "heapwright-out";

  const char* cache = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  const fs::path base = cache != nullptr && *cache != '\0' ? fs::path(cache)
                        : home != nullptr && access(home, W_OK) == 0
                            ? fs::path(home) / ".cache"
                            : fs::temp_directory_path() / fmt::format("cache-{}", getuid());
  const fs::path source = is_folder ? path / "mm.c" : path;
  return base / "heapwright" /
         fmt::format("{}-{:06x}", fs::current_path().filename().string(),
                     fs::hash_value(source) & 0xFFFFFF);
}

}  // namespace heapwright

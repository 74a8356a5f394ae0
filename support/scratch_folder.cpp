#include "support/scratch_folder.hpp"

#include <fmt/core.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Several builds of a target, and the corpus of a check.
constexpr std::uint64_t kRoom = 64 * kMiB;
constexpr std::uint64_t kFiles = 4096;

fs::path folder_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr && *value != '\0' ? fs::absolute(value) : fs::path();
}

// Why workers could not be built and run there, or nothing.
std::string objection_to(const fs::path& folder) {
  struct statvfs disk {};
  if (statvfs(folder.c_str(), &disk) != 0 || access(folder.c_str(), W_OK | X_OK) != 0)
    return lower_case(std::strerror(errno));
  if ((disk.f_flag & ST_NOEXEC) != 0) return "mounted noexec, so no program can run from it";
  // A file system with no fixed size gives its totals as 0.
  const std::uint64_t room = disk.f_bavail * disk.f_frsize;
  if (disk.f_blocks != 0 && room < kRoom)
    return fmt::format("only {} free, of the {} needed", bytes_text(room), bytes_text(kRoom));
  if (disk.f_files != 0 && disk.f_favail < kFiles) return "no room for more files";
  return "";
}

}  // namespace

ScratchFolder::ScratchFolder() {
  const fs::path chosen = folder_in("TMPDIR");
  std::error_code error;
  if (!chosen.empty() && !fs::is_directory(chosen, error)) {
    throw InputError(fmt::format("cannot make a temporary folder in {}: {}",
                                 printable(chosen.string()),
                                 error ? error.message() : std::strerror(ENOTDIR)));
  }
  const fs::path home = folder_in("HOME");
  std::string objections;
  for (const fs::path& parent :
       {chosen, fs::path("/tmp"), fs::path("/var/tmp"), folder_in("XDG_RUNTIME_DIR"),
        home.empty() ? home : home / ".cache", home, fs::path("/dev/shm")}) {
    if (parent.empty()) continue;
    std::string objection = objection_to(parent);
    std::string name = parent / "heapwright-XXXXXX";
    if (objection.empty() && mkdtemp(name.data()) != nullptr) {
      path_ = name;
      return;
    }
    if (objection.empty()) objection = lower_case(std::strerror(errno));
    objections += fmt::format("\n  {}: {}", printable(parent.string()), objection);
  }
  throw InputError("cannot make a temporary folder; name a place for one with TMPDIR" + objections);
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace heapwright

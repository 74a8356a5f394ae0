#include "support/scratch_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <mutex>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Several builds of a target, and the corpus of a check.
constexpr std::uint64_t kRoom = 64 * kMiB;
constexpr std::uint64_t kFiles = 4096;
constexpr const char* kNameStart = "heapwright-";
// A user's own folder may have such a name too, so only one with this file in it is ever cleared.
constexpr const char* kLockFile = ".heapwright-scratch";

// The kernel lifts the lock however the process ends. The file gets its name only once it is
// locked, and so never on a file system that has no locks.
int mark_as_in_use(const fs::path& folder) {
  const fs::path draft = folder / ".draft";
  const int lock = open(draft.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
  std::error_code ignored;
  if (flock(lock, LOCK_EX | LOCK_NB) == 0) fs::rename(draft, folder / kLockFile, ignored);
  return lock;
}

void clear_stale_folders(const fs::path& parent) {
  std::error_code error;
  for (fs::directory_iterator entry(parent, error), end; entry != end; entry.increment(error)) {
    const fs::path& folder = entry->path();
    struct stat status {};
    if (!folder.filename().string().starts_with(kNameStart) ||
        lstat(folder.c_str(), &status) != 0 || !S_ISDIR(status.st_mode) ||
        status.st_uid != geteuid())
      continue;
    const int lock = open((folder / kLockFile).c_str(), O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    if (lock < 0) continue;
    if (flock(lock, LOCK_EX | LOCK_NB) == 0) fs::remove_all(folder, error);
    close(lock);
  }
}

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
    std::string name = parent / (std::string(kNameStart) + "XXXXXX");
    if (objection.empty() && mkdtemp(name.data()) != nullptr) {
      path_ = name;
      lock_ = mark_as_in_use(path_);
      static std::once_flag once;
      std::call_once(once, clear_stale_folders, parent);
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
  close(lock_);
}

}  // namespace heapwright

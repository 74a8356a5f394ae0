#include "support/confine/landlock.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>

namespace heapwright {
namespace {

// The interface as the kernel has it, which may be newer than the headers. See landlock(7).
struct Ruleset {
  std::uint64_t file_rights = 0;
  std::uint64_t network_rights = 0;
  std::uint64_t scopes = 0;
};

struct [[gnu::packed]] Beneath {
  std::uint64_t rights;
  std::int32_t path;
};

constexpr std::uint64_t kWriteFile = 1U << 1;
constexpr std::uint64_t kReadFile = 1U << 2;
constexpr std::uint64_t kReadFolder = 1U << 3;
constexpr std::uint64_t kRemove = 1U << 4 | 1U << 5;
constexpr std::uint64_t kMakeFolderOrFile = 1U << 7 | 1U << 8;
constexpr std::uint64_t kMakeOthers = 1U << 6 | 0xFU << 9;  // devices, sockets, pipes and links
constexpr std::uint64_t kMoveBetweenFolders = 1U << 13;     // since version 2
constexpr std::uint64_t kTruncate = 1U << 14;               // since version 3
constexpr std::uint64_t kRightsOfAFile = kReadFile | kWriteFile | kTruncate;
constexpr std::uint64_t kSignalsScope = 1U << 1;
constexpr unsigned kAskForVersion = 1;
constexpr int kRuleBeneath = 1;

bool grant(long ruleset, const char* path, std::uint64_t rights) {
  const int opened = open(path, O_PATH | O_CLOEXEC);
  struct stat status {};
  if (opened < 0 || fstat(opened, &status) != 0) return false;
  const Beneath rule{S_ISDIR(status.st_mode) ? rights : rights & kRightsOfAFile, opened};
  const bool is_added = syscall(SYS_landlock_add_rule, ruleset, kRuleBeneath, &rule, 0) == 0;
  close(opened);
  return is_added;
}

}  // namespace

long landlock_version() {
  return std::max(syscall(SYS_landlock_create_ruleset, nullptr, 0, kAskForVersion), 0L);
}

bool restrict_files(long version, const char* scratch, std::span<char*> readable) {
  const std::uint64_t in_scratch = kReadFile | kReadFolder | kWriteFile | kRemove |
                                   kMakeFolderOrFile | (version >= 2 ? kMoveBetweenFolders : 0) |
                                   (version >= 3 ? kTruncate : 0);
  // The command writes in the scratch folder too, and a symbolic link there could lead it outside.
  const Ruleset handled{in_scratch | kMakeOthers, 0,
                        version >= kLandlockScopesSignals ? kSignalsScope : 0};
  const long ruleset = syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
  if (ruleset < 0 || !grant(ruleset, scratch, in_scratch)) return false;
  // A path that cannot be granted stays closed.
  for (const char* device : {"/dev/null", "/dev/zero"}) grant(ruleset, device, in_scratch);
  for (const char* path : readable) grant(ruleset, path, kReadFile | kReadFolder);
  return syscall(SYS_landlock_restrict_self, ruleset, 0) == 0;
}

}  // namespace heapwright

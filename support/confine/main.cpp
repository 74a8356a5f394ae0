// heapwright-confine FOLDER tool|program COMMAND...
//
// Runs the command with no network, and with no right to write outside the folder, as far as the
// kernel allows. With no arguments, it prints a line for each of the two that it cannot see to.
#include <fcntl.h>
#include <seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <initializer_list>
#include <string_view>

namespace {

// Landlock's interface as the kernel has it, which may be newer than the headers.
struct Ruleset {
  std::uint64_t file_rights = 0;
  std::uint64_t network_rights = 0;
  std::uint64_t scopes = 0;
};

struct [[gnu::packed]] Beneath {
  std::uint64_t rights;
  std::int32_t folder;
};

constexpr std::uint64_t kWriteFile = 1U << 1;
constexpr std::uint64_t kRemoveAndMake = 0x1FF0;
constexpr std::uint64_t kMoveBetweenFolders = 1U << 13;  // since version 2
constexpr std::uint64_t kTruncate = 1U << 14;            // 3
constexpr std::uint64_t kSignalsScope = 1U << 1;         // 6
constexpr unsigned kAskForVersion = 1;
constexpr int kRuleBeneath = 1;

constexpr rlim_t kLargestFile = rlim_t{1} << 30;
constexpr rlim_t kToolMemory = rlim_t{4} << 30;

bool allow(long ruleset, const char* path, std::uint64_t rights) {
  const Beneath rule{rights, open(path, O_PATH | O_CLOEXEC)};
  return rule.folder >= 0 && syscall(SYS_landlock_add_rule, ruleset, kRuleBeneath, &rule, 0) == 0;
}

long landlock_version() { return syscall(SYS_landlock_create_ruleset, nullptr, 0, kAskForVersion); }

bool confine_writes(const char* folder) {
  const long version = landlock_version();
  const std::uint64_t in_files = kWriteFile | (version >= 3 ? kTruncate : 0);
  const Ruleset handled{in_files | kRemoveAndMake | (version >= 2 ? kMoveBetweenFolders : 0), 0,
                        version >= 6 ? kSignalsScope : 0};
  const long ruleset = syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
  if (ruleset < 0 || !allow(ruleset, folder, handled.file_rights)) return false;
  for (const char* device : {"/dev/null", "/dev/zero"}) allow(ruleset, device, in_files);
  return syscall(SYS_landlock_restrict_self, ruleset, 0) == 0;
}

// A linker has to set its output's mode, and Landlock cannot confine that to a folder.
bool confine_calls(bool is_tool) {
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
  bool is_whole = filter != nullptr;
  const auto refuse = [&](std::initializer_list<const char*> names) {
    for (const char* name : names) {
      const int call = seccomp_syscall_resolve_name(name);
      if (is_whole && call >= 0)
        is_whole = seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), call, 0) == 0;
    }
  };
  refuse({"socket", "io_uring_setup", "ptrace", "process_vm_writev", "setsid", "setpgid"});
  if (!is_tool) {
    refuse({"connect",   "chmod",     "fchmod",      "fchmodat",     "fchmodat2",
            "chown",     "fchown",    "lchown",      "fchownat",     "utime",
            "utimes",    "futimesat", "utimensat",   "truncate",     "setxattr",
            "lsetxattr", "fsetxattr", "removexattr", "lremovexattr", "fremovexattr"});
  }
  return is_whole && seccomp_load(filter) == 0;
}

void lower_limit(int resource, rlim_t most) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur <= most) return;
  limit = {most, most};
  setrlimit(resource, &limit);
}

}  // namespace

int main(int count, char** words) {
  constexpr int kCommand = 3;
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  if (count <= kCommand) {
    if (!confine_writes("/"))
      std::puts("the kernel has no Landlock, so a submission can write wherever you can");
    if (!confine_calls(false))
      std::puts("the kernel takes no seccomp filter, so a submission can use the network");
    return 0;
  }
  const bool is_tool = std::string_view(words[2]) == "tool";
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  lower_limit(RLIMIT_FSIZE, kLargestFile);
  if (is_tool) lower_limit(RLIMIT_AS, kToolMemory);
  // What the kernel can do, and the command has therefore promised, must not fail unnoticed.
  if (!confine_writes(words[1]) && landlock_version() > 0) {
    std::perror("heapwright-confine: Landlock");
    return 126;
  }
  confine_calls(is_tool);
  execvp(words[kCommand], words + kCommand);
  std::perror(words[kCommand]);
  return 127;
}

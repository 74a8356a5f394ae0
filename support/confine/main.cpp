// heapwright-confine [--landlock=VERSION] SCRATCH [READABLE]... -- tool|program [NAME=VALUE]... --
//                    COMMAND...
//
// Runs the command confined, as far as the kernel allows, and with those variables set. With no
// command, it prints a line for each protection that the kernel cannot give. --landlock keeps to
// what an older kernel has, so that tests can cover those.
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "support/confine/landlock.hpp"
#include "support/confine/system_calls.hpp"

namespace heapwright {
namespace {

constexpr rlim_t kLargestFile = rlim_t{1} << 30;
constexpr rlim_t kToolMemory = rlim_t{4} << 30;
constexpr int kCannotConfine = 126;
constexpr int kCannotRun = 127;

void print_gaps(long landlock) {
  if (landlock == 0) {
    std::puts("the kernel has no Landlock, so a submission can read and write wherever you can");
  }
  if (landlock < kLandlockScopesSignals) {
    std::puts("without the Landlock of Linux 6.12, a submission can signal your other processes");
  }
  if (!can_restrict_calls()) {
    std::puts(
        "the kernel takes no seccomp filter, so a submission can use the network and any system "
        "call");
  }
}

void lower_limit(int resource, rlim_t most) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0) return;
  limit = {std::min(limit.rlim_cur, most), std::min(limit.rlim_max, most)};
  setrlimit(resource, &limit);
}

// Root could raise its limits again. It keeps its way into other users' files, such as a student's
// upload, within what Landlock grants.
void drop_capabilities() {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> held{};
  syscall(SYS_capget, &header, held.data());
  const unsigned kept = held[0].permitted & (1U << CAP_DAC_OVERRIDE | 1U << CAP_DAC_READ_SEARCH);
  held = {{{kept, kept, 0}}};
  syscall(SYS_capset, &header, held.data());
}

// Takes the words up to "--" off the front.
std::span<char*> take_part(std::span<char*>& words) {
  const auto dashes = std::find(words.begin(), words.end(), std::string_view("--"));
  const std::span<char*> part(words.begin(), dashes);
  words = words.subspan(std::min(part.size() + 1, words.size()));
  return part;
}

int confine_and_run(std::span<char*> words) {
  constexpr std::string_view kVersionFlag = "--landlock=";
  long landlock = landlock_version();
  if (!words.empty() && std::string_view(words[0]).starts_with(kVersionFlag)) {
    landlock = std::min(landlock, std::atol(words[0] + kVersionFlag.size()));
    words = words.subspan(1);
  }
  const std::span<char*> paths = take_part(words);
  const std::span<char*> setup = take_part(words);
  if (paths.empty() || setup.empty() || words.empty()) {
    print_gaps(landlock);
    return 0;
  }
  const bool is_tool = std::string_view(setup[0]) == "tool";
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  drop_capabilities();
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  lower_limit(RLIMIT_FSIZE, kLargestFile);
  if (is_tool) lower_limit(RLIMIT_AS, kToolMemory);
  // What the kernel can do, and the command has therefore promised, must not fail unnoticed.
  if ((landlock > 0 && !restrict_files(landlock, paths[0], paths.subspan(1))) ||
      (can_restrict_calls() && !restrict_calls(is_tool))) {
    std::perror("heapwright-confine: the kernel refuses to confine it");
    return kCannotConfine;
  }
  for (char* setting : setup.subspan(1)) putenv(setting);
  execvp(words[0], words.data());
  std::perror(words[0]);
  return kCannotRun;
}

}  // namespace
}  // namespace heapwright

int main(int count, char** words) {
  return heapwright::confine_and_run({words + 1, words + count});
}

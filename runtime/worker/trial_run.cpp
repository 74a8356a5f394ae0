#include "runtime/worker/trial_run.hpp"

#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "allocator/align.hpp"
#include "runtime/environment/environment.hpp"

namespace heapwright {
namespace {

constexpr unsigned kBusySeconds = 2;
constexpr unsigned kIdleSeconds = 8;
constexpr int kBlind = 100;
constexpr int kSees = 101;
constexpr int kUndoes = 102;

using Addresses = std::array<std::uint64_t, 3>;

Addresses allocate(const Target& target) {
  return {address_of(target.entry.malloc(24)), address_of(target.entry.malloc(3000)),
          address_of(target.entry.malloc(kMiB))};
}

}  // namespace

TrialRun try_out(const Target& target, const Image& image, const Kernel& kernel,
                 const std::function<void()>& restart) {
  const pid_t child = fork();
  if (child == 0) {
    const itimerval busy{{}, {kBusySeconds, 0}};
    for (const int timer : {SIGPROF, SIGALRM}) signal(timer, SIG_DFL);
    setitimer(ITIMER_PROF, &busy, nullptr);
    alarm(kIdleSeconds);
    const Addresses first = allocate(target);
    const auto is_known = [&](std::uint64_t address) {
      return address == 0 || image.holds(address) || Kernel::governs(address) ||
             kernel.mappings().at(address) != nullptr;
    };
    if (environment->has_own_threads || !std::all_of(first.begin(), first.end(), is_known))
      _exit(kBlind);
    restart();
    _exit(allocate(target) == first ? kUndoes : kSees);
  }
  int status = 0;
  if (child < 0 || waitpid(child, &status, 0) != child || !WIFEXITED(status)) return {};
  return {WEXITSTATUS(status) == kSees || WEXITSTATUS(status) == kUndoes,
          WEXITSTATUS(status) == kUndoes};
}

}  // namespace heapwright

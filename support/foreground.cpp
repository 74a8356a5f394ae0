#include "support/foreground.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Returns only if it fails.
void become(ForegroundSetup setup) {
  std::signal(SIGXFSZ, SIG_DFL);
  for (std::string& setting : setup.environment) putenv(setting.data());
  if (setup.is_silenced) {
    const int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
  }
  if (setup.before_exec) setup.before_exec();
  execvp(setup.command.front().c_str(), pointers_to(setup.command).data());
}

}  // namespace

ForegroundResult run_in_foreground(const ForegroundSetup& setup) {
  const auto start = Clock::now();
  std::array<int, 2> errors{-1, -1};
  const pid_t child = pipe2(errors.data(), O_CLOEXEC) == 0 ? fork() : -1;
  int error = child < 0 ? errno : 0;
  if (child == 0) {
    become(setup);
    error = errno;
    _exit(write(errors[1], &error, sizeof error) > 0 ? 127 : 126);
  }
  close(errors[1]);
  const bool has_failed = child < 0 || read(errors[0], &error, sizeof error) > 0;
  close(errors[0]);

  int status = 0;
  rusage usage{};
  // The terminal sends Ctrl-C to the command itself. Other requests to stop are passed on.
  for (bool was_told = false; child > 0 && wait4(child, &status, WNOHANG, &usage) == 0;
       poll(nullptr, 0, 1)) {
    const int signal = interrupting_signal();
    if (signal != 0 && signal != SIGINT && !was_told) was_told = kill(child, signal) == 0;
  }
  if (has_failed)
    throw InputError(
        fmt::format("cannot run {}: {}", printable(setup.command.front()), std::strerror(error)));
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          static_cast<std::uint64_t>(child), static_cast<std::uint64_t>(usage.ru_maxrss) * kKiB,
          Seconds(Clock::now() - start).count()};
}

std::string preloading(const std::string& library, bool keeps_others) {
  // The loader splits its list at these, and knows no quoting.
  const bool is_plain = library.find_first_of(" :") == std::string::npos;
  const char* others = keeps_others ? std::getenv("LD_PRELOAD") : nullptr;
  return fmt::format(
      "LD_PRELOAD={}{}",
      is_plain ? library : path_of_descriptor(open(library.c_str(), O_RDONLY | O_CLOEXEC)),
      others != nullptr ? std::string(":") + others : "");
}

std::string path_of_descriptor(int descriptor) {
  return fmt::format("/proc/{}/fd/{}", getpid(), descriptor);
}

}  // namespace heapwright

#include "support/process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/personality.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <sstream>

#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/machine.hpp"
#include "support/reaper.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr auto kToolTimeLimit = 120s;
constexpr std::size_t kMaxToolOutput = 64 * kMiB;

Words launcher;

// The launcher sets the variables itself, or it would run a preloaded library before confining it.
Words launched(const Process::Setup& setup) {
  const bool is_tool = std::ranges::count(setup.channel_as, STDOUT_FILENO) != 0;
  if (launcher.empty()) return setup.command;
  return launcher + Words{"--", is_tool ? "tool" : "program"} + setup.environment + Words{"--"} +
         setup.command;
}

Words environment_with(Words additions) {
  const Words added = additions;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view name(*entry, std::strcspn(*entry, "=") + 1);
    const auto replaces = [&](const std::string& setting) { return setting.starts_with(name); };
    if (std::ranges::none_of(added, replaces)) additions.emplace_back(*entry);
  }
  return additions;
}

int spawn(const Process::Setup& setup, int far_end, pid_t& id) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int descriptor : setup.channel_as)
    posix_spawn_file_actions_adddup2(&actions, far_end, descriptor);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (std::ranges::count(setup.channel_as, stream) == 0) {
      posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_RDWR, 0);
    }
  }
  if (!setup.folder.empty()) posix_spawn_file_actions_addchdir_np(&actions, setup.folder.c_str());
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  // A blocked signal would be inherited, and a worker's watchdog needs its own.
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  const Words environment = environment_with(launcher.empty() ? setup.environment : Words{});
  const Words command = launched(setup);
  // A personality belongs to the calling thread, and the child inherits it.
  const auto own_personality = static_cast<unsigned>(personality(UINT32_MAX));
  if (setup.has_fixed_addresses) personality(own_personality | ADDR_NO_RANDOMIZE);
  const int error = posix_spawnp(&id, command.front().c_str(), &actions, &attributes,
                                 pointers_to(command).data(), pointers_to(environment).data());
  if (setup.has_fixed_addresses) personality(own_personality);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

}  // namespace

std::vector<char*> pointers_to(const Words& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (const std::string& word : words) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

std::string command_line(const Words& words) {
  std::string line;
  for (const std::string& word : words) line += (line.empty() ? "" : " ") + shell_word(word);
  return line;
}

fs::path find_program(const Words& names) {
  const char* search_path = std::getenv("PATH");
  for (const std::string& name : names) {
    std::istringstream folders(search_path != nullptr ? search_path : "/usr/bin:/bin");
    for (std::string folder; std::getline(folders, folder, ':');) {
      fs::path program = fs::path(folder) / name;
      if (access(program.c_str(), X_OK) == 0) return program;
    }
  }
  return {};
}

Process::Process(const Setup& setup) {
  // If whoever started us ignores this signal, so do we, and every child would seem to succeed.
  std::signal(SIGCHLD, SIG_DFL);
  std::array<int, 2> ends{-1, -1};
  const bool connected = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) == 0;
  const int error = connected ? spawn(setup, ends[1], id_) : errno;
  close(ends[1]);
  channel_ = ends[0];
  if (error == 0) {
    Reaper::watch(id_);
    return;
  }
  close(channel_);
  throw InputError(
      fmt::format("cannot run {}: {}", printable(setup.command.front()), std::strerror(error)));
}

void Process::start_all_through(Words words) { launcher = std::move(words); }

Process::~Process() {
  kill();
  close(channel_);
}

bool Process::wait_readable(Seconds timeout) const {
  pollfd channel{channel_, POLLIN, 0};
  return poll(&channel, 1, static_cast<int>(timeout / 1ms)) > 0;
}

bool Process::read_all(std::string& output, Seconds time_limit, std::size_t most_bytes) const {
  std::array<char, 16 * kKiB> buffer{};
  const auto start = Clock::now();
  for (ssize_t count = 1; count > 0;) {
    if (interrupting_signal() != 0) throw Interrupted();
    if (Clock::now() - start > time_limit || output.size() > most_bytes) return false;
    if (!wait_readable(100ms)) continue;
    count = read(channel_, buffer.data(), buffer.size());
    if (count > 0) output.append(buffer.data(), static_cast<std::size_t>(count));
  }
  return true;
}

int Process::wait() {
  // The program is not reaped yet, so that its number still names the group.
  siginfo_t ended{};
  if (!status_) waitid(P_PID, static_cast<id_t>(id_), &ended, WEXITED | WNOWAIT);
  return kill();
}

int Process::kill() {
  if (status_) return *status_;
  ::kill(-id_, SIGKILL);
  Reaper::forget(id_);
  int status = 0;
  waitpid(id_, &status, 0);
  status_ = status;
  return status;
}

ProgramResult run_program(const Words& command, const Words& environment) {
  Process process({command, {STDOUT_FILENO, STDERR_FILENO}, environment});
  ProgramResult result;
  if (!process.read_all(result.output, kToolTimeLimit, kMaxToolOutput)) {
    throw InputError(fmt::format("{} was stopped: it took over {} s or printed over {}",
                                 printable(command.front()), kToolTimeLimit.count(),
                                 bytes_text(kMaxToolOutput)));
  }
  const int status = process.wait();
  if (WIFSIGNALED(status) && is_sent_by_the_machine(WTERMSIG(status))) {
    throw InputError(fmt::format("{} was ended from outside: {}", printable(command.front()),
                                 describe_status(status)));
  }
  result.succeeded = status == 0;
  return result;
}

std::string describe_status(int status) {
  if (WIFEXITED(status)) return fmt::format("exit status {}", WEXITSTATUS(status));
  return lower_case(strsignal(WTERMSIG(status)));
}

}  // namespace heapwright

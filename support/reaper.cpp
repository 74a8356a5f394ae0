#include "support/reaper.hpp"

#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <set>

#include "support/input_error.hpp"

namespace heapwright {
namespace {

int line_to_reaper = -1;

// A group's number, or its negative once the group has ended.
void tell_reaper(pid_t news) {
  if (line_to_reaper >= 0) send(line_to_reaper, &news, sizeof news, MSG_NOSIGNAL);
}

[[noreturn]] void reap_at_end_of(int line, const fs::path& scratch) {
  // A signal to the command's group or to its name must not take the reaper too.
  setsid();
  prctl(PR_SET_NAME, "reaper");
  // It must hold neither a lock nor a pipe that someone waits on.
  for (const int descriptor : open_descriptors())
    if (descriptor != line) close(descriptor);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    if (stream != line) close(stream);

  std::set<pid_t> groups;
  for (pid_t news = 0; read(line, &news, sizeof news) == sizeof news;) {
    if (news > 0) groups.insert(news);
    if (news < 0) groups.erase(-news);
  }
  for (const pid_t group : groups) kill(-group, SIGKILL);
  std::error_code ignored;
  fs::remove_all(scratch, ignored);
  _exit(0);
}

}  // namespace

std::vector<int> open_descriptors() {
  std::vector<int> descriptors;
  std::error_code no_proc;
  for (const fs::path& entry : fs::directory_iterator("/proc/self/fd", no_proc)) {
    if (const int descriptor = std::stoi(entry.filename()); descriptor > STDERR_FILENO)
      descriptors.push_back(descriptor);
  }
  return descriptors;
}

Reaper::Reaper(const fs::path& scratch) {
  std::array<int, 2> ends{-1, -1};
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) == 0) id_ = fork();
  if (id_ < 0) throw InputError(std::string("cannot start a process: ") + std::strerror(errno));
  if (id_ == 0) {
    close(ends[0]);
    reap_at_end_of(ends[1], scratch);
  }
  close(ends[1]);
  line_to_reaper = ends[0];
}

Reaper::~Reaper() {
  close(line_to_reaper);
  line_to_reaper = -1;
  waitpid(id_, nullptr, 0);
}

void Reaper::watch(pid_t group) { tell_reaper(group); }
void Reaper::forget(pid_t group) { tell_reaper(-group); }

}  // namespace heapwright

// Child processes. No shell is involved, so any text is safe as an argument.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"
#include "support/timer.hpp"

namespace heapwright {

using Words = std::vector<std::string>;

inline Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// The words as one would type them in a shell.
std::string command_line(const Words& words);

// As exec takes them, with a null at the end.
std::vector<char*> pointers_to(const Words& words);

// The first of these programs that is on the PATH, or an empty path.
fs::path find_program(const Words& names);

// A program in a process group of its own, with one socket to us. The group ends with the object.
class Process {
 public:
  struct Setup {
    Words command;
    std::vector<int> channel_as;  // the descriptors that are its end of the socket
    Words environment{};          // "NAME=value", on top of ours
    fs::path folder{};            // to run in
    // Turns address space randomisation off, unless the kernel or a container forbids that.
    bool has_fixed_addresses = false;
  };

  // Throws InputError if it cannot be started.
  explicit Process(const Setup& setup);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  // From now on a command runs as `launcher` -- KIND ENVIRONMENT -- COMMAND, where KIND is "tool"
  // if its output is what the socket is for, and otherwise "program".
  static void start_all_through(Words launcher);

  pid_t id() const { return id_; }
  int channel() const { return channel_; }
  bool wait_readable(Seconds timeout) const;
  // Appends all that it prints. False if that takes too long or becomes too much. Throws
  // Interrupted on Ctrl-C.
  bool read_all(std::string& output, Seconds time_limit, std::size_t most_bytes) const;
  // Both end the group, and return the program's status as waitpid gives it.
  int wait();
  int kill();

 private:
  pid_t id_ = 0;
  int channel_ = -1;
  std::optional<int> status_;
};

struct ProgramResult {
  bool succeeded = false;
  std::string output;  // both streams
};

// Runs a tool to its end. Throws InputError past the time limit, and Interrupted on Ctrl-C.
ProgramResult run_program(const Words& command, const Words& environment = {});

// "exit status 3", "segmentation fault"
std::string describe_status(int status);

}  // namespace heapwright

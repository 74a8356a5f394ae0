// Runs a user's own command as a shell would, with our terminal and our streams.
#pragma once

#include <functional>

#include "support/process.hpp"

namespace heapwright {

struct ForegroundSetup {
  Words command;
  Words environment{};       // "NAME=value", on top of ours
  bool is_silenced = false;  // no input, and standard output is dropped
  std::function<void()> before_exec{};
};

struct ForegroundResult {
  int status = 0;  // or 128 plus the signal that ended it
  std::uint64_t process = 0;
  std::uint64_t peak_resident_bytes = 0;  // of its largest process
  double seconds = 0;
};

// For a caller with one thread. Throws InputError if the command cannot be started.
ForegroundResult run_in_foreground(const ForegroundSetup& setup);

// The setting that preloads a library, alone or before those that we were given.
std::string preloading(const std::string& library, bool keeps_others);

// A name under which our children can open one of our descriptors.
std::string path_of_descriptor(int descriptor);

}  // namespace heapwright

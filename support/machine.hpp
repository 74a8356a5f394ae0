// What a shared machine or a container lets this process have.
#pragma once

#include <optional>
#include <string>

#include "support/files.hpp"

namespace heapwright {

// The cores that the process may run on, or fewer if its control group has a quota.
unsigned usable_cores();

// The tightest CPU quota of the groups in `membership`, which is the text of /proc/self/cgroup, and
// of those above them, in cores.
std::optional<double> cpu_quota(const std::string& membership, const fs::path& hierarchy);

// glibc reserves 64 MiB for each thread's arena. Under `ulimit -v`, this makes the threads share
// one.
void spare_limited_address_space();

// Whether a limit or the kernel's want of memory sends this signal, so that it says nothing about
// the program that got it.
bool is_sent_by_the_machine(int signal);

// "Resource temporarily unavailable" tells a user nothing. If a message has such an error in it,
// this adds a line for each limit that can be behind it.
std::string with_limits_named(std::string message);

}  // namespace heapwright

// Deadlines on the simulated clock. The kernel never sees one: a wait that is not scheduled is
// given the time that remains, on the real clock.
#pragma once

#include <cstdint>
#include <ctime>

#include "runtime/threads/scheduler.hpp"

namespace heapwright {

inline constexpr std::uint64_t kNever = Scheduler::kNever;
// For a time that the kernel would answer with EINVAL.
inline constexpr std::uint64_t kInvalidDeadline = UINT64_MAX;

// Null is kNever.
std::uint64_t deadline_at(const timespec* instant);
std::uint64_t deadline_after(const timespec* duration);
// On the real CLOCK_MONOTONIC.
timespec real_deadline(std::uint64_t deadline);
// Moves the clock to the deadline, and returns ETIMEDOUT.
int time_out(std::uint64_t deadline);

}  // namespace heapwright

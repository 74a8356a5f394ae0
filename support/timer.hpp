#pragma once

#include <chrono>
#include <cmath>
#include <ctime>

namespace heapwright {

using Seconds = std::chrono::duration<double>;
using Clock = std::chrono::steady_clock;

// With CLOCK_THREAD_CPUTIME_ID it leaves out the time that others had. It is safe in a signal
// handler.
class Timer {
 public:
  explicit Timer(clockid_t clock = CLOCK_MONOTONIC) : clock_(clock) {}
  double seconds() const { return Seconds(now() - start_).count(); }

 private:
  std::chrono::nanoseconds now() const {
    timespec time{};
    clock_gettime(clock_, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
  }

  clockid_t clock_;
  std::chrono::nanoseconds start_ = now();
};

}  // namespace heapwright

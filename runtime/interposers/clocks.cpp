// Reading the simulated clock, and sleeping on it.
#include "runtime/interposers/clocks.hpp"

#include <sched.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include "runtime/environment/environment.hpp"
#include "runtime/interposers/interposers.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kSecond = 1'000'000'000;

timespec timespec_of(std::uint64_t nanoseconds) {
  return {static_cast<time_t>(nanoseconds / kSecond), static_cast<long>(nanoseconds % kSecond)};
}

std::uint64_t read_clock() { return environment->services.read_clock(); }

int own_clock_gettime(clockid_t /*clock*/, timespec* time) {
  *time = timespec_of(read_clock());
  return 0;
}

int own_timespec_get(timespec* time, int base) { return own_clock_gettime(0, time) + base; }

int own_gettimeofday(timeval* time) {
  const timespec now = timespec_of(read_clock());
  if (time != nullptr) *time = {now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

time_t own_time(time_t* copy) {
  const time_t now = timespec_of(read_clock()).tv_sec;
  return copy != nullptr ? *copy = now : now;
}

clock_t own_clock() { return static_cast<clock_t>(read_clock() / 1000); }

// Returns an error number.
int sleep_until(std::uint64_t deadline, std::uint64_t pc) {
  if (deadline == kInvalidDeadline) return EINVAL;
  if (environment->is_scheduled()) {
    environment->scheduler->wait(0, pc);
  } else {
    const timespec end = real_deadline(deadline);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, nullptr) == EINTR) continue;
  }
  time_out(deadline);
  return 0;
}

template <std::uint64_t kUnit>
int own_sleep(unsigned units) {
  const timespec duration = timespec_of(units * kUnit);
  return sleep_until(deadline_after(&duration), HEAPWRIGHT_CALLER);
}

std::uint64_t deadline_of(int flags, const timespec* time) {
  return (flags & TIMER_ABSTIME) != 0 ? deadline_at(time) : deadline_after(time);
}

int own_clock_nanosleep(clockid_t /*clock*/, int flags, const timespec* time) {
  return sleep_until(deadline_of(flags, time), HEAPWRIGHT_CALLER);
}

}  // namespace

std::uint64_t deadline_at(const timespec* instant) {
  if (instant == nullptr) return kNever;
  const auto nanoseconds = static_cast<std::uint64_t>(instant->tv_nsec);
  const auto seconds = static_cast<std::uint64_t>(std::max<time_t>(instant->tv_sec, 0));
  if (nanoseconds >= kSecond) return kInvalidDeadline;
  return seconds < kNever / kSecond ? seconds * kSecond + nanoseconds : kNever;
}

std::uint64_t deadline_after(const timespec* duration) {
  const std::uint64_t length = deadline_at(duration);
  return length >= kNever ? length : std::min(environment->services.now() + length, kNever);
}

timespec real_deadline(std::uint64_t deadline) {
  timespec real_now{};
  clock_gettime(CLOCK_MONOTONIC, &real_now);
  const std::uint64_t remaining = deadline - std::min(deadline, environment->services.now());
  return timespec_of(deadline_at(&real_now) + remaining);
}

int time_out(std::uint64_t deadline) {
  if (deadline < kNever) environment->services.advance_to(deadline);
  return ETIMEDOUT;
}

void* clock_interposer(std::string_view name) {
  return find_interposer(name, {{"clock_gettime", own_clock_gettime},
                                {"timespec_get", own_timespec_get},
                                {"gettimeofday", own_gettimeofday},
                                {"time", own_time},
                                {"clock", own_clock},
                                {"_ZNSt6chrono3_V212steady_clock3nowEv", read_clock},
                                {"_ZNSt6chrono3_V212system_clock3nowEv", read_clock},
                                {"sched_yield", as_system_call<SYS_sched_yield>},
                                {"thrd_yield", as_system_call<SYS_sched_yield>},
                                {"sleep", own_sleep<kSecond>},
                                {"usleep", own_sleep<1000>},
                                {"nanosleep", as_system_call<SYS_nanosleep>},
                                {"thrd_sleep", as_system_call<SYS_nanosleep>},
                                {"clock_nanosleep", own_clock_nanosleep}});
}

std::optional<long> make_clock_call(SystemCall call) {
  switch (call.number) {
    case SYS_clock_gettime:
      return own_clock_gettime(call.integer(0), call.pointer<timespec>(1));
    case SYS_gettimeofday:
      return own_gettimeofday(call.pointer<timeval>(0));
    case SYS_sched_yield:
      return environment->is_scheduled() ? sleep_until(0, call.pc) : sched_yield();
    case SYS_nanosleep:
      return as_result(sleep_until(deadline_after(call.pointer<timespec>(0)), call.pc));
    case SYS_clock_nanosleep:
      return as_result(
          sleep_until(deadline_of(call.integer(1), call.pointer<timespec>(2)), call.pc));
    default:
      return std::nullopt;
  }
}

}  // namespace heapwright

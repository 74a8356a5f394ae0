// Condition variables and futexes. A scheduled thread sleeps until it is woken or times out, and
// never wakes for no reason: that would hide a missing wake-up.
#include <linux/futex.h>
#include <sys/syscall.h>

#include <climits>

#include "allocator/align.hpp"
#include "runtime/environment/environment.hpp"
#include "runtime/interposers/clocks.hpp"
#include "runtime/interposers/identity.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/interposers/locks.hpp"

namespace heapwright {
namespace {

// In glibc and libstdc++, the types of C11 and C++ hold one of these and nothing else.
using Condition = pthread_cond_t;
using Mutex = pthread_mutex_t;

Scheduler& scheduler() { return *environment->scheduler; }

int wait_for(Condition* condition, Mutex* mutex, std::uint64_t deadline, std::uint64_t pc) {
  if (deadline == kInvalidDeadline) return EINVAL;
  if (!environment->is_scheduled()) {
    const timespec end = real_deadline(deadline);
    const int error = pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &end);
    return error == ETIMEDOUT ? time_out(deadline) : error;
  }
  if (const int error = unlock_mutex(mutex, pc)) return error;
  const bool is_woken = scheduler().sleep(address_of(condition), UINT32_MAX, deadline, pc);
  lock_mutex(mutex, pc);
  return is_woken ? 0 : time_out(deadline);
}

int own_wait(Condition* condition, Mutex* mutex) {
  return wait_for(condition, mutex, kNever, HEAPWRIGHT_CALLER);
}
int own_timedwait(Condition* condition, Mutex* mutex, const timespec* end) {
  return wait_for(condition, mutex, deadline_at(end), HEAPWRIGHT_CALLER);
}
int own_clockwait(Condition* condition, Mutex* mutex, clockid_t /*clock*/, const timespec* end) {
  return wait_for(condition, mutex, deadline_at(end), HEAPWRIGHT_CALLER);
}
int own_c11_timedwait(Condition* condition, Mutex* mutex, const timespec* end) {
  return c11_status(wait_for(condition, mutex, deadline_at(end), HEAPWRIGHT_CALLER));
}
// A std::unique_lock begins with the address of its mutex.
void own_cxx_wait(Condition* condition, Mutex** lock) {
  wait_for(condition, *lock, kNever, HEAPWRIGHT_CALLER);
}

template <int kCount>
int own_signal(Condition* condition) {
  if (environment->is_scheduled()) scheduler().wake(address_of(condition), kCount);
  return kCount == 1 ? pthread_cond_signal(condition) : pthread_cond_broadcast(condition);
}

// The arguments of futex(2).
enum : std::size_t { kWord, kOperation, kValue, kTimeoutOrCount, kOtherWord, kThirdValue };

long wait_on_futex(SystemCall call, std::uint64_t deadline, std::uint32_t mask) {
  if (deadline == kInvalidDeadline || mask == 0) return as_result(EINVAL);
  if (environment->is_scheduled()) {
    if (*call.pointer<int>(kWord) != call.integer(kValue)) return as_result(EAGAIN);
    const bool is_woken = scheduler().sleep(call.arguments[kWord], mask, deadline, call.pc);
    return as_result(is_woken ? 0 : time_out(deadline));
  }
  const timespec end = real_deadline(deadline);
  call.arguments[kOperation] =
      FUTEX_WAIT_BITSET | (call.arguments[kOperation] & FUTEX_PRIVATE_FLAG);
  call.arguments[kTimeoutOrCount] = deadline != kNever ? address_of(&end) : 0;
  call.arguments[kThirdValue] = mask;
  const long result = ask_real_kernel(call);
  return result < 0 && errno == ETIMEDOUT ? as_result(time_out(deadline)) : result;
}

// The word of a priority-inheriting futex holds a made-up thread id, so the kernel must not see it.
// With FUTEX_WAITERS set, the owner has to unlock by the system call.
int try_inheriting_futex(std::atomic<int>& word) {
  int seen = 0;
  while (!word.compare_exchange_weak(seen, seen == 0 ? own_thread_id() : seen | INT_MIN)) continue;
  return seen == 0 ? 0 : (seen & FUTEX_TID_MASK) == own_thread_id() ? EDEADLK : EBUSY;
}

int use_inheriting_futex(const SystemCall& call, int operation) {
  auto& word = *call.pointer<std::atomic<int>>(kWord);
  if (operation == FUTEX_UNLOCK_PI)
    return (word & FUTEX_TID_MASK) == own_thread_id() ? word = 0 : EPERM;
  const int error = try_inheriting_futex(word);
  if (error != EBUSY) return error;
  if (operation == FUTEX_TRYLOCK_PI) return EAGAIN;
  return retry([&word] { return try_inheriting_futex(word); }, call.arguments[kWord],
               deadline_at(call.pointer<timespec>(kTimeoutOrCount)), call.pc);
}

// The kernel wakes one sleeper even for a count of 0.
int wake(const SystemCall& call, std::size_t word, std::size_t count,
         std::uint32_t mask = UINT32_MAX) {
  return scheduler().wake(call.arguments[word], std::max(call.integer(count), 1), mask);
}

// The kernel has no sleepers here. It checks the arguments, and compares or changes the words.
long wake_on_two_futexes(const SystemCall& call, int operation) {
  const int old = operation == FUTEX_WAKE_OP ? *call.pointer<int>(kOtherWord) : 0;
  if (ask_real_kernel(call) < 0) return -1;
  if (operation != FUTEX_WAKE_OP) {
    const int woken = scheduler().wake(call.arguments[kWord], call.integer(kValue));
    return woken + scheduler().requeue(call.arguments[kWord], call.arguments[kOtherWord],
                                       call.integer(kTimeoutOrCount));
  }
  const int operand = call.integer(kThirdValue) << 20 >> 20;
  const std::array outcomes{(old == operand), (old != operand), (old < operand),
                            (old <= operand), (old > operand),  (old >= operand)};
  const bool wakes_both = outcomes[call.arguments[kThirdValue] >> 24 & 15];
  const int woken = wake(call, kWord, kValue);
  return woken + (wakes_both ? wake(call, kOtherWord, kTimeoutOrCount) : 0);
}

bool inherits_priorities(int operation) {
  return operation == FUTEX_LOCK_PI || operation == FUTEX_LOCK_PI2 ||
         operation == FUTEX_TRYLOCK_PI || operation == FUTEX_UNLOCK_PI;
}

long use_futex(const SystemCall& call, int operation) {
  const auto* timeout = call.pointer<timespec>(kTimeoutOrCount);
  const auto mask = static_cast<std::uint32_t>(call.arguments[kThirdValue]);
  const bool is_scheduled = environment->is_scheduled();
  switch (operation) {
    case FUTEX_WAIT:
      return wait_on_futex(call, deadline_after(timeout), UINT32_MAX);
    case FUTEX_WAIT_BITSET:
      return wait_on_futex(call, deadline_at(timeout), mask);
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET:
      if (!is_scheduled) return ask_real_kernel(call);
      return wake(call, kWord, kValue, operation == FUTEX_WAKE ? UINT32_MAX : mask);
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
    case FUTEX_WAKE_OP:
      return is_scheduled ? wake_on_two_futexes(call, operation) : ask_real_kernel(call);
    default:
      return as_result(inherits_priorities(operation) ? use_inheriting_futex(call, operation)
                                                      : ENOSYS);
  }
}

}  // namespace

void* wait_interposer(std::string_view name) {
  return find_interposer(
      name, {{"pthread_cond_wait", own_wait},
             {"pthread_cond_timedwait", own_timedwait},
             {"pthread_cond_clockwait", own_clockwait},
             {"pthread_cond_signal", own_signal<1>},
             {"pthread_cond_broadcast", own_signal<INT_MAX>},
             {"cnd_wait", own_wait},
             {"cnd_timedwait", own_c11_timedwait},
             {"cnd_signal", own_signal<1>},
             {"cnd_broadcast", own_signal<INT_MAX>},
             {"_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE", own_cxx_wait},
             {"_ZNSt18condition_variable10notify_oneEv", own_signal<1>},
             {"_ZNSt18condition_variable10notify_allEv", own_signal<INT_MAX>}});
}

// The kernel orders the calls on one futex. Where it changes a word itself, as for a futex that
// inherits priorities, that stands in for the target's atomics.
std::optional<long> make_futex_call(SystemCall call) {
  using Channel = SyncMonitor::Channel;
  if (call.number != SYS_futex) return std::nullopt;
  const int operation = call.integer(kOperation) & FUTEX_CMD_MASK;
  const Channel channel = inherits_priorities(operation) ? Channel::kMemory : Channel::kFutex;
  environment->sync.release(call.arguments[kWord], channel);
  if (operation == FUTEX_WAKE_OP) environment->sync.release(call.arguments[kOtherWord]);
  const long result = use_futex(call, operation);
  environment->sync.acquire(call.arguments[kWord], channel);
  return result;
}

}  // namespace heapwright

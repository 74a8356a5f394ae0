// Locks, sleeps and the lives of threads. Under the scheduler nothing may block, since all threads
// are one to the kernel: a thread tries, and lets the scheduler know when it has to wait.
#include <cxxabi.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include <cerrno>

#include "allocator/align.hpp"
#include "runtime/environment/environment.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/system/pages.hpp"

namespace heapwright {
namespace {

constexpr int kFirstThreadId = 4000;
constexpr std::uint64_t kLongestSleep = 1'000'000'000;

bool is_scheduled() { return environment->is_scheduled(); }
Scheduler& scheduler() { return *environment->scheduler; }

template <typename Lock>
std::uint64_t address_of_lock(Lock* lock) {
  return reinterpret_cast<std::uint64_t>(lock);
}

// `kTry` returns 0 once it has the lock.
template <auto kTry, typename Lock>
int try_once(Lock* lock, std::uint64_t pc) {
  environment->step(address_of_lock(lock), 1, Touch::kLock, pc);
  const int status = kTry(lock);
  if (status == 0) scheduler().note_locked(address_of_lock(lock), pc);
  return status;
}

template <auto kTry, typename Lock>
int take(Lock* lock, std::uint64_t pc) {
  if (try_once<kTry>(lock, pc) == 0) return 0;
  do scheduler().wait(address_of_lock(lock), pc);
  while (kTry(lock) != 0);
  scheduler().note_locked(address_of_lock(lock), pc);
  return 0;
}

template <typename Lock, auto kLock, auto kTry>
int own_lock(Lock* lock) {
  return is_scheduled() ? take<kTry>(lock, HEAPWRIGHT_CALLER) : kLock(lock);
}

template <typename Lock, auto kTry>
int own_try(Lock* lock) {
  return is_scheduled() ? try_once<kTry>(lock, HEAPWRIGHT_CALLER) : kTry(lock);
}

template <typename Lock, auto kUnlock>
int own_unlock(Lock* lock) {
  if (is_scheduled()) scheduler().note_unlocked(address_of_lock(lock));
  return kUnlock(lock);
}

// The child of a fork makes its locks anew.
int own_mutex_init(pthread_mutex_t* mutex, const pthread_mutexattr_t* attributes) {
  if (is_scheduled()) scheduler().note_unlocked(address_of(mutex));
  return pthread_mutex_init(mutex, attributes);
}

// A wait may always end for no reason.
int wait_briefly(pthread_cond_t* condition, pthread_mutex_t* mutex, std::uint64_t pc) {
  own_unlock<pthread_mutex_t, pthread_mutex_unlock>(mutex);
  scheduler().wait(address_of(condition), pc);
  return take<pthread_mutex_trylock>(mutex, pc);
}

int own_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
  return is_scheduled() ? wait_briefly(condition, mutex, HEAPWRIGHT_CALLER)
                        : pthread_cond_wait(condition, mutex);
}

int own_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* end) {
  if (!is_scheduled()) return pthread_cond_timedwait(condition, mutex, end);
  wait_briefly(condition, mutex, HEAPWRIGHT_CALLER);
  return ETIMEDOUT;
}

// Returns false if the thread has to sleep in earnest.
bool give_way(std::uint64_t nanoseconds, std::uint64_t pc) {
  if (!is_scheduled()) return false;
  environment->services.let_pass(std::min(nanoseconds, kLongestSleep));
  scheduler().wait(0, pc);
  return true;
}

int own_sched_yield() { return give_way(0, HEAPWRIGHT_CALLER) ? 0 : sched_yield(); }
int own_usleep(useconds_t time) {
  return give_way(std::uint64_t{time} * 1000, HEAPWRIGHT_CALLER) ? 0 : usleep(time);
}
unsigned own_sleep(unsigned seconds) {
  return give_way(seconds * kLongestSleep, HEAPWRIGHT_CALLER) ? 0 : sleep(seconds);
}
int own_nanosleep(const timespec* time, timespec* rest) {
  const std::uint64_t nanoseconds =
      time->tv_sec > 0 ? kLongestSleep : static_cast<std::uint64_t>(time->tv_nsec);
  return give_way(nanoseconds, HEAPWRIGHT_CALLER) ? 0 : nanosleep(time, rest);
}

void hold_pauses(bool holds) {
  if (is_scheduled()) scheduler().hold_pauses(holds);
}

int own_once(pthread_once_t* once, void (*routine)()) {
  hold_pauses(true);
  const int status = pthread_once(once, routine);
  hold_pauses(false);
  return status;
}

int own_guard_acquire(__cxxabiv1::__guard* guard) {
  const int must_initialise = __cxxabiv1::__cxa_guard_acquire(guard);
  if (must_initialise != 0) hold_pauses(true);
  return must_initialise;
}

void own_guard_release(__cxxabiv1::__guard* guard) {
  __cxxabiv1::__cxa_guard_release(guard);
  hold_pauses(false);
}

// A thread cannot be undone. The command starts a worker that ends like this again, with a process
// for each sequence.
int own_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
               void* argument) {
  if (environment->thread_wrapper.take_over(body, argument)) return 0;
  if (!environment->may_start_threads) _exit(0);
  environment->has_own_threads = true;
  const Unguarded unguarded;
  return pthread_create(thread, attributes, body, argument);
}

int own_key_create(pthread_key_t* key, Services::Destructor destructor) {
  return environment->services.create_key(key, destructor);
}
int own_key_delete(pthread_key_t key) { return environment->services.delete_key(key); }
int own_setspecific(pthread_key_t key, const void* value) {
  return environment->services.set_value(key, value);
}
int own_thread_atexit(Services::Destructor destructor, void* object) {
  environment->services.at_thread_end(destructor, object);
  return 0;
}
int own_atfork(Services::Handler prepare, Services::Handler parent, Services::Handler child) {
  const Unguarded unguarded;
  environment->services.at_fork(prepare, parent, child);
  return 0;
}

pid_t own_getpid() {
  return kFirstThreadId + 100 * static_cast<int>(environment->services.forks());
}
int running_index() { return static_cast<int>(scheduler().running_thread()) - 1; }
// Constructors run on the main thread, and outside any call.
bool has_own_id() { return is_scheduled() || gettid() == getpid(); }
pid_t own_gettid() { return has_own_id() ? own_getpid() + running_index() : gettid(); }
int own_getcpu() { return has_own_id() ? 0 : sched_getcpu(); }

int own_processor_count() { return environment->processors; }
long own_sysconf(int name) {
  return name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF ? own_processor_count()
                                                                      : sysconf(name);
}
template <typename Thread>
int own_getaffinity(Thread /*thread*/, std::size_t size, cpu_set_t* processors) {
  CPU_ZERO_S(size, processors);
  for (int index = 0; index < own_processor_count(); ++index)
    CPU_SET_S(static_cast<std::size_t>(index), size, processors);
  return 0;
}

}  // namespace

void* thread_interposer(std::string_view name) {
  using Mutex = pthread_mutex_t;
  using Spin = pthread_spinlock_t;
  using Shared = pthread_rwlock_t;
  return find_interposer(
      name,
      {{"pthread_mutex_init", own_mutex_init},
       {"pthread_mutex_lock", own_lock<Mutex, pthread_mutex_lock, pthread_mutex_trylock>},
       {"pthread_mutex_trylock", own_try<Mutex, pthread_mutex_trylock>},
       {"pthread_mutex_unlock", own_unlock<Mutex, pthread_mutex_unlock>},
       {"pthread_spin_lock", own_lock<Spin, pthread_spin_lock, pthread_spin_trylock>},
       {"pthread_spin_trylock", own_try<Spin, pthread_spin_trylock>},
       {"pthread_spin_unlock", own_unlock<Spin, pthread_spin_unlock>},
       {"pthread_rwlock_rdlock", own_lock<Shared, pthread_rwlock_rdlock, pthread_rwlock_tryrdlock>},
       {"pthread_rwlock_wrlock", own_lock<Shared, pthread_rwlock_wrlock, pthread_rwlock_trywrlock>},
       {"pthread_rwlock_unlock", own_unlock<Shared, pthread_rwlock_unlock>},
       {"mtx_lock", own_lock<mtx_t, mtx_lock, mtx_trylock>},
       {"mtx_trylock", own_try<mtx_t, mtx_trylock>},
       {"mtx_unlock", own_unlock<mtx_t, mtx_unlock>},
       {"sem_wait", own_lock<sem_t, sem_wait, sem_trywait>},
       {"sem_post", own_unlock<sem_t, sem_post>},
       {"pthread_cond_wait", own_cond_wait},
       {"pthread_cond_timedwait", own_cond_timedwait},
       {"sched_yield", own_sched_yield},
       {"thrd_yield", own_sched_yield},
       {"usleep", own_usleep},
       {"sleep", own_sleep},
       {"nanosleep", own_nanosleep},
       {"pthread_once", own_once},
       {"call_once", own_once},
       {"__cxa_guard_acquire", own_guard_acquire},
       {"__cxa_guard_release", own_guard_release},
       {"pthread_create", own_create},
       {"pthread_key_create", own_key_create},
       {"pthread_key_delete", own_key_delete},
       {"pthread_getspecific", Services::value_of},
       {"pthread_setspecific", own_setspecific},
       {"tss_create", own_key_create},
       {"tss_delete", own_key_delete},
       {"tss_get", Services::value_of},
       {"tss_set", own_setspecific},
       {"__cxa_thread_atexit", own_thread_atexit},
       {"__cxa_thread_atexit_impl", own_thread_atexit},
       {"pthread_atfork", own_atfork},
       {"__register_atfork", own_atfork},
       {"getpid", own_getpid},
       {"gettid", own_gettid},
       {"sched_getcpu", own_getcpu},
       {"get_nprocs", own_processor_count},
       {"get_nprocs_conf", own_processor_count},
       {"sysconf", own_sysconf},
       {"sched_getaffinity", own_getaffinity<pid_t>},
       {"pthread_getaffinity_np", own_getaffinity<pthread_t>}});
}

bool make_thread_call(SystemCall& call) {
  const int operation = static_cast<int>(call.arguments[1]) & FUTEX_CMD_MASK;
  call.result = 0;
  switch (call.number) {
    case SYS_gettid:
      call.result = own_gettid();
      return true;
    case SYS_sched_yield:
      return give_way(0, call.pc);
    case SYS_futex:
      if (!is_scheduled() || (operation != FUTEX_WAIT && operation != FUTEX_WAIT_BITSET))
        return false;
      if (*static_cast<const int*>(pointer_to(call.arguments[0])) ==
          static_cast<int>(call.arguments[2])) {
        scheduler().wait(call.arguments[0], call.pc);
      }
      return true;
    default:
      return false;
  }
}

}  // namespace heapwright

// Mutexes and their relatives. All scheduled threads are one to the kernel, so none may block in
// it: a thread tries the real lock, and tells the scheduler when it has to wait.
#include "runtime/interposers/locks.hpp"

#include <semaphore.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#include <type_traits>

#include "runtime/environment/environment.hpp"
#include "runtime/interposers/clocks.hpp"
#include "runtime/interposers/interposers.hpp"

namespace heapwright {
namespace {

using Mutex = pthread_mutex_t;
using Spin = pthread_spinlock_t;
using Shared = pthread_rwlock_t;

constexpr useconds_t kMicrosecondsBetweenTries = 20;

bool is_scheduled() { return environment->is_scheduled(); }
bool is_only_thread() { return __libc_single_threaded != 0 && guard::armed(); }

std::uint64_t address_of_lock(const volatile void* lock) {
  return reinterpret_cast<std::uint64_t>(lock);
}

// trylock does not tell an error-checking mutex's owner from other threads, but timedlock does.
int try_mutex(Mutex* mutex) {
  constexpr int kTypeAndProtocol = 127;
  if ((mutex->__data.__kind & kTypeAndProtocol) != PTHREAD_MUTEX_ERRORCHECK)
    return pthread_mutex_trylock(mutex);
  const timespec long_ago{};
  const int error = pthread_mutex_timedlock(mutex, &long_ago);
  return error == ETIMEDOUT ? EBUSY : error;
}
int try_mtx(mtx_t* mutex) { return mtx_trylock(mutex) == thrd_success ? 0 : EBUSY; }
int try_semaphore(sem_t* semaphore) { return sem_trywait(semaphore) == 0 ? 0 : EBUSY; }

template <typename Lock>
int status_of(int error) {
  if (std::is_same_v<Lock, sem_t>) return as_result(error);
  return std::is_same_v<Lock, mtx_t> ? c11_status(error) : error;
}

template <auto kTry>
constexpr bool kTakesForReading = false;
template <>
constexpr bool kTakesForReading<pthread_rwlock_tryrdlock> = true;

// A semaphore has no holder, so it only orders threads.
template <auto kTry, typename Lock>
void note_taken(Lock* lock, bool may_wait_for_ever, std::uint64_t pc) {
  using Mode = LockChecker::Mode;
  if (std::is_same_v<Lock, sem_t>) return environment->sync.acquire(address_of_lock(lock));
  const Mode mode = may_wait_for_ever ? Mode::kWaits : Mode::kTries;
  environment->sync.on_lock(address_of_lock(lock), kTakesForReading<kTry> ? Mode::kShares : mode,
                            pc);
}

// `kTry` returns 0 once it has the lock, and EBUSY while it is worth waiting.
template <auto kTry, typename Lock>
int take(Lock* lock, std::uint64_t deadline, std::uint64_t pc) {
  int error = kTry(lock);
  if (error == EBUSY)
    error = retry([lock] { return kTry(lock); }, address_of_lock(lock), deadline, pc);
  if (error == 0 && is_scheduled()) environment->scheduler->note_locked(address_of_lock(lock), pc);
  if (error == 0) note_taken<kTry>(lock, deadline == kNever, pc);
  return status_of<Lock>(error);
}

template <auto kLock, auto kTry, typename Lock>
int lock_at(Lock* lock, std::uint64_t pc) {
  if (is_scheduled()) environment->step(address_of_lock(lock), 1, Touch::kLock, pc);
  if (is_scheduled() || is_only_thread()) return take<kTry>(lock, kNever, pc);
  const int status = kLock(lock);
  if (status == 0) note_taken<kTry>(lock, true, pc);
  return status;
}

template <typename Lock, auto kLock, auto kTry>
int own_lock(Lock* lock) {
  return lock_at<kLock, kTry>(lock, HEAPWRIGHT_CALLER);
}

// The timed forms are no steps, since released reproducers count none for them.
template <typename Lock, auto kTry>
int own_timedlock(Lock* lock, const timespec* end) {
  return take<kTry>(lock, deadline_at(end), HEAPWRIGHT_CALLER);
}

template <typename Lock, auto kTry>
int own_clocklock(Lock* lock, clockid_t /*clock*/, const timespec* end) {
  return take<kTry>(lock, deadline_at(end), HEAPWRIGHT_CALLER);
}

// Nor do they count any for trying a read-write lock or a semaphore.
template <typename Lock, auto kTry>
int own_try(Lock* lock) {
  constexpr bool kIsStep = !std::is_same_v<Lock, Shared> && !std::is_same_v<Lock, sem_t>;
  const std::uint64_t pc = HEAPWRIGHT_CALLER;
  if (kIsStep && is_scheduled()) environment->step(address_of_lock(lock), 1, Touch::kLock, pc);
  const int status = kTry(lock);
  if (status == 0 && is_scheduled()) environment->scheduler->note_locked(address_of_lock(lock), pc);
  if (status == 0) note_taken<kTry>(lock, false, pc);
  return status;
}

template <auto kUnlock, typename Lock>
int unlock_at(Lock* lock, std::uint64_t pc) {
  std::is_same_v<Lock, sem_t> ? environment->sync.release(address_of_lock(lock))
                              : environment->sync.on_unlock(address_of_lock(lock), pc);
  const int status = kUnlock(lock);
  if (status == 0 && is_scheduled()) environment->scheduler->note_unlocked(address_of_lock(lock));
  return status;
}

template <typename Lock, auto kUnlock>
int own_unlock(Lock* lock) {
  return unlock_at<kUnlock>(lock, HEAPWRIGHT_CALLER);
}

// The child of a fork may initialise a held lock again, which releases it.
template <typename Lock, typename Attributes, auto kInit>
int own_init(Lock* lock, Attributes attributes) {
  if (is_scheduled()) environment->scheduler->note_unlocked(address_of_lock(lock));
  environment->sync.on_new_lock(address_of_lock(lock));
  return kInit(lock, attributes);
}

}  // namespace

int lock_mutex(Mutex* mutex, std::uint64_t pc) {
  return lock_at<pthread_mutex_lock, try_mutex>(mutex, pc);
}

int unlock_mutex(Mutex* mutex, std::uint64_t pc) {
  return unlock_at<pthread_mutex_unlock>(mutex, pc);
}

int retry(const std::function<int()>& attempt, std::uint64_t address, std::uint64_t deadline,
          std::uint64_t pc) {
  if (deadline == kInvalidDeadline) return EINVAL;
  int error = EBUSY;
  const auto is_over = [&] { return (error = attempt()) != EBUSY; };
  if (is_scheduled()) {
    environment->scheduler->wait_until(is_over, address, deadline, pc);
  } else if (!is_only_thread()) {
    const timespec end = real_deadline(deadline);
    // A deadline of 0 has always passed, so its real one is the present.
    for (timespec now{}; !is_over() && deadline_at(&now) <= deadline_at(&end);
         now = real_deadline(0))
      usleep(kMicrosecondsBetweenTries);
  } else if (deadline == kNever) {
    guard::interrupt({guard::Cause::kOwnLock, 0, 0, 0, pc});
  }
  return error == EBUSY ? time_out(deadline) : error;
}

void* lock_interposer(std::string_view name) {
  constexpr auto kTryRead = pthread_rwlock_tryrdlock;
  constexpr auto kTryWrite = pthread_rwlock_trywrlock;
  return find_interposer(
      name,
      {{"pthread_mutex_init", own_init<Mutex, const pthread_mutexattr_t*, pthread_mutex_init>},
       {"pthread_mutex_lock", own_lock<Mutex, pthread_mutex_lock, try_mutex>},
       {"pthread_mutex_timedlock", own_timedlock<Mutex, try_mutex>},
       {"pthread_mutex_clocklock", own_clocklock<Mutex, try_mutex>},
       {"pthread_mutex_trylock", own_try<Mutex, pthread_mutex_trylock>},
       {"pthread_mutex_unlock", own_unlock<Mutex, pthread_mutex_unlock>},
       {"pthread_spin_init", own_init<Spin, int, pthread_spin_init>},
       {"pthread_spin_lock", own_lock<Spin, pthread_spin_lock, pthread_spin_trylock>},
       {"pthread_spin_trylock", own_try<Spin, pthread_spin_trylock>},
       {"pthread_spin_unlock", own_unlock<Spin, pthread_spin_unlock>},
       {"pthread_rwlock_init", own_init<Shared, const pthread_rwlockattr_t*, pthread_rwlock_init>},
       {"pthread_rwlock_tryrdlock", own_try<Shared, kTryRead>},
       {"pthread_rwlock_trywrlock", own_try<Shared, kTryWrite>},
       {"pthread_rwlock_rdlock", own_lock<Shared, pthread_rwlock_rdlock, kTryRead>},
       {"pthread_rwlock_timedrdlock", own_timedlock<Shared, kTryRead>},
       {"pthread_rwlock_clockrdlock", own_clocklock<Shared, kTryRead>},
       {"pthread_rwlock_wrlock", own_lock<Shared, pthread_rwlock_wrlock, kTryWrite>},
       {"pthread_rwlock_timedwrlock", own_timedlock<Shared, kTryWrite>},
       {"pthread_rwlock_clockwrlock", own_clocklock<Shared, kTryWrite>},
       {"pthread_rwlock_unlock", own_unlock<Shared, pthread_rwlock_unlock>},
       {"mtx_init", own_init<mtx_t, int, mtx_init>},
       {"mtx_lock", own_lock<mtx_t, mtx_lock, try_mtx>},
       {"mtx_timedlock", own_timedlock<mtx_t, try_mtx>},
       {"mtx_trylock", own_try<mtx_t, mtx_trylock>},
       {"mtx_unlock", own_unlock<mtx_t, mtx_unlock>},
       {"sem_trywait", own_try<sem_t, sem_trywait>},
       {"sem_wait", own_lock<sem_t, sem_wait, try_semaphore>},
       {"sem_timedwait", own_timedlock<sem_t, try_semaphore>},
       {"sem_clockwait", own_clocklock<sem_t, try_semaphore>},
       {"sem_post", own_unlock<sem_t, sem_post>}});
}

}  // namespace heapwright

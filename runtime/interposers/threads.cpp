// The lives of threads: their start, their keys, one-time initialisation, and fork handlers.
#include <cxxabi.h>
#include <pthread.h>
#include <threads.h>
#include <unistd.h>

#include "allocator/align.hpp"
#include "runtime/environment/environment.hpp"
#include "runtime/interposers/interposers.hpp"

// std::thread starts here, and not through the target's own import of pthread_create.
#define HEAPWRIGHT_START_THREAD \
  "_ZNSt6thread15_M_start_threadESt10unique_ptrINS_6_StateESt14default_deleteIS1_EEPFvvE"
extern "C" void start_cxx_thread(void*, void*, void*) __asm__(HEAPWRIGHT_START_THREAD);

namespace heapwright {
namespace {

// libc would block a second thread in the kernel until the first is done. So the first is never
// paused, and if it has to wait for a lock, the second waits in the scheduler.
void begin_initialisation(const void* flag, std::uint64_t pc) {
  if (!environment->is_scheduled()) return;
  Scheduler& scheduler = *environment->scheduler;
  const auto is_free = [&scheduler, flag] { return !scheduler.is_locked(address_of(flag)); };
  if (!is_free()) scheduler.wait_until(is_free, address_of(flag), Scheduler::kNever, pc);
  scheduler.note_locked(address_of(flag), pc);
  scheduler.hold_pauses(true);
}

void end_initialisation(const void* flag) {
  if (!environment->is_scheduled()) return;
  environment->scheduler->note_unlocked(address_of(flag));
  environment->scheduler->hold_pauses(false);
}

int own_once(pthread_once_t* once, void (*routine)()) {
  begin_initialisation(once, HEAPWRIGHT_CALLER);
  environment->sync.acquire(address_of(once));
  const bool is_first = __atomic_load_n(once, __ATOMIC_RELAXED) == PTHREAD_ONCE_INIT;
  try {
    pthread_once(once, routine);
  } catch (...) {
    // The next caller of std::call_once tries again.
    environment->sync.release(address_of(once));
    end_initialisation(once);
    throw;
  }
  if (is_first) environment->sync.release(address_of(once));
  end_initialisation(once);
  return 0;
}

int own_guard_acquire(__cxxabiv1::__guard* guard) {
  begin_initialisation(guard, HEAPWRIGHT_CALLER);
  environment->sync.acquire(address_of(guard));
  const int must_initialise = __cxxabiv1::__cxa_guard_acquire(guard);
  if (must_initialise == 0) end_initialisation(guard);
  return must_initialise;
}

template <auto kEnd>
void own_guard_end(__cxxabiv1::__guard* guard) {
  kEnd(guard);
  environment->sync.release(address_of(guard));
  end_initialisation(guard);
}

// A thread cannot be undone. So the worker ends, and the command starts it again with a process for
// each sequence.
template <auto kStart, typename... Arguments>
auto start_own_thread(Arguments... arguments) {
  if (!environment->may_start_threads) _exit(0);
  environment->has_own_threads = true;
  const Unguarded unguarded;
  return kStart(arguments...);
}

int own_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
               void* argument) {
  if (environment->thread_wrapper.take_over(body, argument)) return 0;
  return start_own_thread<pthread_create>(thread, attributes, body, argument);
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

}  // namespace

void* thread_interposer(std::string_view name) {
  return find_interposer(
      name, {{"pthread_once", own_once},
             {"call_once", own_once},
             {"__cxa_guard_acquire", own_guard_acquire},
             {"__cxa_guard_release", own_guard_end<__cxxabiv1::__cxa_guard_release>},
             {"__cxa_guard_abort", own_guard_end<__cxxabiv1::__cxa_guard_abort>},
             {"pthread_create", own_create},
             {"thrd_create", start_own_thread<thrd_create, thrd_t*, thrd_start_t, void*>},
             {HEAPWRIGHT_START_THREAD, start_own_thread<start_cxx_thread, void*, void*, void*>},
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
             {"__register_atfork", own_atfork}});
}

}  // namespace heapwright

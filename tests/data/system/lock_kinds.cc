// One lock in many forms. The variable KIND chooses the form, and NO_WAKE leaves its wake-up out.
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include <atomic>
#include <cassert>
#include <cerrno>
#include <condition_variable>
#include <cstdlib>
#include <cstring>
#include <mutex>

namespace {

using namespace std::chrono_literals;

bool wakes;
std::atomic<int> word;
int other_word;
bool is_held;
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_mutex_t inheriting;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
sem_t semaphore;
mtx_t c11_mutex;
cnd_t c11_condition;
std::mutex cxx_mutex;
std::condition_variable* cxx_condition;

const timespec* in_a_minute(timespec&& end = {}) {
  timespec_get(&end, TIME_UTC);
  end.tv_sec += 60;
  return &end;
}

long futex(void* address, int operation, int value, const void* fourth = nullptr,
           void* other = nullptr, int third = 0) {
  return syscall(SYS_futex, address, operation | FUTEX_PRIVATE_FLAG, value, fourth, other, third);
}

const void* as_count(long count) { return reinterpret_cast<const void*>(count); }

template <typename Wait>
void take_word(Wait wait) {
  while (word.exchange(1) != 0) wait();
}

template <typename Wake>
void release_word(Wake wake) {
  word = 0;
  if (wakes) wake();
}

void sleep_on_word() {
  take_word([] { futex(&word, FUTEX_WAIT, 1); });
}

template <typename Wait>
void take_flag(Wait wait) {
  pthread_mutex_lock(&mutex);
  while (is_held) assert(wait() == 0);
  is_held = true;
  pthread_mutex_unlock(&mutex);
}

template <auto kWake>
void release_flag() {
  pthread_mutex_lock(&mutex);
  is_held = false;
  pthread_mutex_unlock(&mutex);
  if (wakes) kWake(&condition);
}

void release_cxx_flag() {
  const std::scoped_lock guard(cxx_mutex);
  is_held = false;
  if (wakes) cxx_condition->notify_one();
}

void unlock_mutex() { pthread_mutex_unlock(&mutex); }
void unlock_shared() { pthread_rwlock_unlock(&shared); }

const struct Kind {
  const char* name;
  void (*lock)();
  void (*unlock)();
} kKinds[] = {
    {"cond", [] { take_flag([] { return pthread_cond_wait(&condition, &mutex); }); },
     release_flag<pthread_cond_signal>},
    {"broadcast", [] { take_flag([] { return pthread_cond_wait(&condition, &mutex); }); },
     release_flag<pthread_cond_broadcast>},
    {"cond_timed",
     [] { take_flag([] { return pthread_cond_timedwait(&condition, &mutex, in_a_minute()); }); },
     release_flag<pthread_cond_signal>},
    {"cnd",
     [] {
       mtx_lock(&c11_mutex);
       while (is_held) cnd_wait(&c11_condition, &c11_mutex);
       is_held = true;
       mtx_unlock(&c11_mutex);
     },
     [] {
       assert(mtx_timedlock(&c11_mutex, in_a_minute()) == thrd_success);
       is_held = false;
       if (wakes) cnd_signal(&c11_condition);
       mtx_unlock(&c11_mutex);
     }},
    {"condition_variable",
     [] {
       std::unique_lock guard(cxx_mutex);
       cxx_condition->wait(guard, [] { return !is_held; });
       is_held = true;
     },
     release_cxx_flag},
    {"wait_for",
     [] {
       std::unique_lock guard(cxx_mutex);
       assert(cxx_condition->wait_for(guard, 60s, [] { return !is_held; }));
       is_held = true;
     },
     release_cxx_flag},
    {"atomic_wait", [] { take_word([] { word.wait(1); }); },
     [] { release_word([] { word.notify_one(); }); }},
    {"futex", sleep_on_word, [] { release_word([] { futex(&word, FUTEX_WAKE, 1); }); }},
    {"futex_timed",
     [] {
       take_word([] {
         assert(futex(&word, FUTEX_WAIT_BITSET, 1, in_a_minute(), nullptr, -1) == 0 ||
                errno != ETIMEDOUT);
       });
     },
     [] { release_word([] { futex(&word, FUTEX_WAKE, 1); }); }},
    {"bitset", [] { take_word([] { futex(&word, FUTEX_WAIT_BITSET, 1, nullptr, nullptr, 6); }); },
     [] {
       word = 0;
       futex(&word, FUTEX_WAKE_BITSET, 1, nullptr, nullptr, wakes ? 3 : 1);
     }},
    {"wake_op", sleep_on_word,
     [] {
       futex(&other_word, FUTEX_WAKE_OP, 1, as_count(1), &word,
             FUTEX_OP(FUTEX_OP_SET, 0, FUTEX_OP_CMP_GT, (wakes ? 0 : 1)));
     }},
    {"requeue", sleep_on_word,
     [] {
       word = 0;
       futex(&word, FUTEX_REQUEUE, 0, as_count(9), &other_word);
       futex(wakes ? &other_word : static_cast<void*>(&word), FUTEX_WAKE, 99);
     }},
    {"polling",
     [] {
       static const timespec moment{0, 100'000};
       take_word([] { futex(&word, FUTEX_WAIT, 1, &moment); });
     },
     [] { word = 0; }},
    {"futex_pi",
     [] {
       int expected = 0;
       if (!word.compare_exchange_strong(expected, gettid()))
         assert(futex(&word, FUTEX_LOCK_PI, 0) == 0);
       assert((word & FUTEX_TID_MASK) == gettid());
     },
     [] {
       int expected = word & FUTEX_TID_MASK;
       if (!word.compare_exchange_strong(expected, 0) && futex(&word, FUTEX_UNLOCK_PI, 0) != 0) {
         abort();
       }
     }},
    {"mutex_pi", [] { assert(pthread_mutex_lock(&inheriting) == 0); },
     [] { assert(pthread_mutex_unlock(&inheriting) == 0); }},
    {"timedlock", [] { assert(pthread_mutex_timedlock(&mutex, in_a_minute()) == 0); },
     unlock_mutex},
    {"clocklock",
     [] { assert(pthread_mutex_clocklock(&mutex, CLOCK_REALTIME, in_a_minute()) == 0); },
     unlock_mutex},
    {"rwlock", [] { assert(pthread_rwlock_timedwrlock(&shared, in_a_minute()) == 0); },
     unlock_shared},
    {"semaphore", [] { assert(sem_timedwait(&semaphore, in_a_minute()) == 0); },
     [] { sem_post(&semaphore); }},
    {"errorcheck",
     [] { assert(pthread_mutex_lock(&checking) == 0 && pthread_mutex_lock(&checking) == EDEADLK); },
     [] { assert(pthread_mutex_unlock(&checking) == 0); }},
    {"recursive",
     [] { assert(pthread_mutex_lock(&recursive) == 0 && pthread_mutex_lock(&recursive) == 0); },
     [] {
       assert(pthread_mutex_unlock(&recursive) == 0 && pthread_mutex_unlock(&recursive) == 0);
     }},
    {"call_once",
     [] {
       // The holder of the mutex may be paused while another thread is inside the once.
       static std::once_flag flags[2];
       static std::atomic<int> calls;
       std::call_once(flags[calls++ > 1], [] { pthread_mutex_lock(&mutex), unlock_mutex(); });
       pthread_mutex_lock(&mutex);
     },
     unlock_mutex},
#ifdef __x86_64__
    {"assembly_exchange",
     [] {
       for (int old = 1; old != 0;) asm volatile("xchgl %0, %1" : "+r"(old), "+m"(word)::"memory");
     },
     [] { word = 0; }},
    {"assembly_loop", [] { asm volatile("1: lock btsl $0, %0; jc 1b"
                                        : "+m"(word)::"memory"); },
     [] { word = 0; }},
#endif
};

const Kind* kind;

// Before the malloc's own, since its handler for the child of a fork unlocks.
[[gnu::constructor(101)]] void choose() {
  pthread_atfork(nullptr, nullptr, [] {
    if (!is_held) return;
    pthread_mutex_init(&mutex, nullptr);
    pthread_cond_init(&condition, nullptr);
  });
  for (const Kind& candidate : kKinds) {
    if (std::strcmp(candidate.name, std::getenv("KIND")) == 0) kind = &candidate;
  }
  wakes = std::getenv("NO_WAKE") == nullptr;
  alignas(std::condition_variable) static char room[sizeof(std::condition_variable)];
  cxx_condition = new (room) std::condition_variable;
  sem_init(&semaphore, 0, 1);
  mtx_init(&c11_mutex, mtx_timed);
  cnd_init(&c11_condition);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
  pthread_mutex_init(&inheriting, &attributes);
}

}  // namespace

extern "C" void lock() { kind->lock(); }
extern "C" void unlock() { kind->unlock(); }

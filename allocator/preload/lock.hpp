#pragma once

#include <pthread.h>

namespace heapwright::preload {

// A thread that forks holds every lock, while other libraries' fork handlers may still allocate.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local bool thread_is_forking = false;

class Lock {
 public:
  void lock() {
    if (!thread_is_forking) pthread_mutex_lock(&mutex_);
  }
  bool try_lock() { return thread_is_forking || pthread_mutex_trylock(&mutex_) == 0; }
  void unlock() {
    if (!thread_is_forking) pthread_mutex_unlock(&mutex_);
  }

  void hold_for_fork() { pthread_mutex_lock(&mutex_); }
  void release_after_fork() { pthread_mutex_unlock(&mutex_); }

 private:
  pthread_mutex_t mutex_ = PTHREAD_MUTEX_INITIALIZER;
};

}  // namespace heapwright::preload

// What waits for a condition need of locks.
#pragma once

#include <pthread.h>
#include <threads.h>

#include <cerrno>
#include <cstdint>
#include <functional>

namespace heapwright {

// These return an error number.
int lock_mutex(pthread_mutex_t* mutex, std::uint64_t pc);
int unlock_mutex(pthread_mutex_t* mutex, std::uint64_t pc);
// Repeats `attempt` for as long as it returns EBUSY, and the deadline has not come.
int retry(const std::function<int()>& attempt, std::uint64_t address, std::uint64_t deadline,
          std::uint64_t pc);

// What a function of <threads.h> returns for an error number.
inline int c11_status(int error) {
  return error == 0 ? thrd_success : error == ETIMEDOUT ? thrd_timedout : thrd_error;
}

}  // namespace heapwright

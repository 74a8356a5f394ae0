// A thread that runs only when it is told to.
#pragma once

#include <ucontext.h>

#include <csetjmp>
#include <cstdint>

namespace heapwright {

// To a library it is a thread: it has its own stack, thread-local data and identity, which it
// borrows from a real one that sleeps for good. To the kernel all fibers are one thread, so a
// switch takes a fraction of a microsecond, and goes the same way however busy the machine is.
class Fiber {
 public:
  // The main thread's fiber uses that thread's own data.
  explicit Fiber(bool is_main);
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;
  ~Fiber() = default;

  // Forgets where it was. The next `resume` calls `body`, which must never return.
  void restart(void (*body)());
  // From the main thread, until the fiber calls `suspend`.
  void resume();
  void suspend();

 private:
  void* stack_;
  std::uint64_t thread_pointer_;
  ucontext_t start_{};
  bool has_started_ = false;
  // swapcontext would make a system call for each switch.
  sigjmp_buf own_{};
  sigjmp_buf caller_{};
};

}  // namespace heapwright

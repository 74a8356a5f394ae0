// A thread that runs only when it is told to.
#pragma once

#include <pthread.h>
#include <ucontext.h>

#include <atomic>
#include <csetjmp>
#include <cstdint>
#include <memory>
#include <optional>

namespace heapwright {

// To a target it is a thread: it has its own stack, and it borrows the thread-local data and the
// identity of a real thread that sleeps meanwhile. To the kernel all fibers are one thread, so a
// switch takes a fraction of a microsecond, and goes the same way however busy the machine is.
class Fiber {
 public:
  // The main thread's fiber uses that thread's own data.
  explicit Fiber(bool is_main);
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  // Forgets where it was. The next `resume` calls `body`, which must never return.
  void restart(void (*body)());
  // From the main thread, until the fiber calls `suspend`.
  void resume();
  void suspend();

 private:
  using OwnedStack = std::unique_ptr<void, void (*)(void*)>;

  // The real thread whose data the fiber borrows.
  class Lender {
   public:
    Lender();
    ~Lender();
    std::uint64_t thread_pointer() const { return thread_pointer_; }

   private:
    static void* sleep_until_dismissed(void* self);

    // libc would take back a stack of its own in the child of a fork.
    OwnedStack stack_ = new_stack();
    pthread_t thread_{};
    pid_t process_;
    std::atomic<std::uint64_t> thread_pointer_ = 0;
    std::atomic<int> is_dismissed_ = 0;  // a futex
  };

  static OwnedStack new_stack();

  OwnedStack stack_ = new_stack();
  std::optional<Lender> lender_;
  std::uint64_t thread_pointer_;
  ucontext_t start_{};
  bool has_started_ = false;
  // swapcontext would make a system call for each switch.
  sigjmp_buf own_{};
  sigjmp_buf caller_{};
};

}  // namespace heapwright

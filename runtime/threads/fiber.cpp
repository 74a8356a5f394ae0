#include "runtime/threads/fiber.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <system_error>
#include <utility>

#include "runtime/system/pages.hpp"
#include "support/architecture.hpp"
#include "traces/call.hpp"

// Under its own name, _FORTIFY_SOURCE would turn it into one that refuses to.
extern "C" [[noreturn]] void jump_to_other_stack(sigjmp_buf, int) noexcept __asm__("siglongjmp");

namespace heapwright {
namespace {

// A real thread's stack also holds its thread-local data, which can be large.
constexpr std::size_t kStackSize = 8 * kMiB;

void* new_stack() {
  void* stack = mmap(nullptr, kStackSize, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (stack == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
  mprotect(stack, page_size(), PROT_NONE);
  return stack;
}

void* sleep_for_good(void* answer) {
  static_cast<std::atomic<std::uint64_t>*>(answer)->store(architecture::thread_pointer());
  // libc's own wrappers would write to the data that is being lent.
  for (;;) syscall(SYS_ppoll, nullptr, 0, nullptr, nullptr, 0);
}

// On a stack of our own, which libc does not take back in the child of a fork.
std::uint64_t borrow_thread() {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, new_stack(), kStackSize);
  sigset_t all;
  sigfillset(&all);
  pthread_attr_setsigmask_np(&attributes, &all);
  std::atomic<std::uint64_t> pointer = 0;
  pthread_t thread{};
  const int error = pthread_create(&thread, &attributes, sleep_for_good, &pointer);
  pthread_attr_destroy(&attributes);
  if (error != 0) throw std::system_error(error, std::generic_category(), "pthread_create");
  while (pointer == 0) usleep(20);
  return pointer;
}

}  // namespace

Fiber::Fiber(bool is_main)
    : stack_(new_stack()),
      thread_pointer_(is_main ? architecture::thread_pointer() : borrow_thread()) {
  getcontext(&start_);
}

void Fiber::restart(void (*body)()) {
  start_.uc_stack = {stack_, 0, kStackSize};
  start_.uc_link = nullptr;
  makecontext(&start_, body, 0);
  has_started_ = false;
}

void Fiber::resume() {
  const volatile std::uint64_t outer = architecture::thread_pointer();
  architecture::set_thread_pointer(thread_pointer_);
  if (sigsetjmp(caller_, 0) == 0) {
    if (std::exchange(has_started_, true)) jump_to_other_stack(own_, 1);
    setcontext(&start_);
  }
  architecture::set_thread_pointer(outer);
}

void Fiber::suspend() {
  if (sigsetjmp(own_, 0) == 0) jump_to_other_stack(caller_, 1);
}

}  // namespace heapwright

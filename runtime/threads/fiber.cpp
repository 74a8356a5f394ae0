#include "runtime/threads/fiber.hpp"

#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <system_error>
#include <utility>

#include "allocator/align.hpp"
#include "support/architecture.hpp"
#include "traces/call.hpp"

// Under its own name, _FORTIFY_SOURCE would replace siglongjmp with one that refuses other stacks.
extern "C" [[noreturn]] void jump_to_other_stack(sigjmp_buf, int) noexcept __asm__("siglongjmp");

namespace heapwright {
namespace {

// A real thread's stack also holds its thread-local data, which can be large.
constexpr std::size_t kStackSize = 8 * kMiB;

}  // namespace

Fiber::OwnedStack Fiber::new_stack() {
  void* stack = mmap(nullptr, kStackSize, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (stack == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
  mprotect(stack, page_size(), PROT_NONE);
  return {stack, [](void* bytes) { munmap(bytes, kStackSize); }};
}

void* Fiber::Lender::sleep_until_dismissed(void* self) {
  Lender& lender = *static_cast<Lender*>(self);
  lender.thread_pointer_ = architecture::thread_pointer();
  // libc's own waits would write to the data that is being lent.
  while (lender.is_dismissed_ == 0)
    syscall(SYS_futex, &lender.is_dismissed_, FUTEX_WAIT_PRIVATE, 0, nullptr);
  return nullptr;
}

Fiber::Lender::Lender() : process_(getpid()) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack_.get(), kStackSize);
  sigset_t all;
  sigfillset(&all);
  pthread_attr_setsigmask_np(&attributes, &all);
  const int error = pthread_create(&thread_, &attributes, sleep_until_dismissed, this);
  pthread_attr_destroy(&attributes);
  if (error != 0) throw std::system_error(error, std::generic_category(), "pthread_create");
  while (thread_pointer_ == 0) usleep(20);
}

Fiber::Lender::~Lender() {
  // The child of a fork has the thread's data, but not the thread.
  if (process_ != getpid()) return;
  is_dismissed_ = 1;
  syscall(SYS_futex, &is_dismissed_, FUTEX_WAKE_PRIVATE, 1);
  pthread_join(thread_, nullptr);
}

Fiber::Fiber(bool is_main)
    : thread_pointer_(is_main ? architecture::thread_pointer()
                              : lender_.emplace().thread_pointer()) {
  getcontext(&start_);
}

void Fiber::restart(void (*body)()) {
  start_.uc_stack = {stack_.get(), 0, kStackSize};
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

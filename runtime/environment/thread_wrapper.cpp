#include "runtime/environment/thread_wrapper.hpp"

#include <cstring>

#include "runtime/environment/environment.hpp"

namespace heapwright {
namespace {

// These are per thread, since one may be paused between the library's routine and the program's.
[[gnu::tls_model("initial-exec")]] constinit thread_local const std::function<void()>* own_calls =
    nullptr;
[[gnu::tls_model("initial-exec")]] constinit thread_local bool is_creating = false;

// Each call sets up a guard of its own, so the guard of the thread's life is saved round them.
void* run_calls(void* /*argument*/) {
  if (own_calls == nullptr) return nullptr;
  const guard::ThreadState outer = guard::thread_state;
  guard::thread_state.armed = is_in_call = false;
  (*own_calls)();
  is_in_call = true;
  std::memcpy(static_cast<void*>(&guard::thread_state), &outer, sizeof outer);
  return nullptr;
}

}  // namespace

bool ThreadWrapper::create(const EntryPoints& entry) {
  start_.reset();
  is_creating = true;
  pthread_t thread{};
  const int status = entry.create_thread(&thread, nullptr, run_calls, nullptr);
  is_creating = false;
  return status == 0 && start_.has_value();
}

void ThreadWrapper::live(const std::function<void()>& calls) {
  own_calls = &calls;
  if (start_) start_->routine(start_->argument);
}

bool ThreadWrapper::take_over(Routine routine, void* argument) {
  if (is_creating) start_ = {routine, argument};
  return std::exchange(is_creating, false);
}

}  // namespace heapwright

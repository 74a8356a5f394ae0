#include "runtime/worker/thread_lives.hpp"

#include <pthread.h>

namespace heapwright {

bool live_as_thread(Image& image, const Target& target, const std::function<void()>& calls) {
  caller = {};
  Services::start_thread();
  image.reset_thread_locals();
  if (target.entry.create_thread == nullptr) {
    calls();
    return true;
  }
  const bool returned = guard::run(kErrandTicks, [&] {
    caller.is_in_call = true;
    environment->thread_wrapper.live(calls);
  });
  caller.is_in_call = false;
  return returned;
}

bool make_thread_event(Op op, const Target& target) {
  Environment& world = *environment;
  if (op == Op::kThread) return world.thread_wrapper.create(target.entry);
  if (op == Op::kThreadExit) {
    world.services.end_thread();
    return true;
  }
  world.services.prepare_fork();
  if (op == Op::kFork) world.scheduler->drop_other_threads();
  world.services.finish_fork(op == Op::kFork);
  return true;
}

void allow_real_threads() {
  Environment& world = *environment;
  world.kernel.limit_growth(UINT64_MAX);
  world.kernel.refuse_request(0);
  world.kernel.drop_freed_pages(true);
  world.services.follow_real_threads(true);
  world.may_start_threads = true;
}

void follow_real_forks() {
  pthread_atfork(
      [] {
        environment->services.prepare_fork();
        environment->kernel_mutex.lock();
      },
      [] {
        environment->kernel_mutex.unlock();
        environment->services.finish_fork(false);
      },
      [] {
        environment->kernel_mutex.unlock();
        environment->services.finish_fork(true);
      });
}

}  // namespace heapwright

// The Executor's lines for threads: their starts, their turns, their ends, and forks.
#include <pthread.h>
#include <sys/prctl.h>

#include <csignal>

#include "runtime/executor/executor.hpp"
#include "runtime/executor/probes.hpp"
#include "runtime/guard/interruptions.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

std::string subject_of(const Call& line) {
  if (line.op == Op::kThread) return "the start of a thread";
  if (line.op == Op::kThreadExit) return "the end of a thread";
  return is_of_threads(line.op) ? "fork()" : expression_of(line);
}

// Returns false if the target would not create a thread.
bool run_event(const Call& line, const EntryPoints& entry, Environment& system) {
  if (line.op == Op::kThread) {
    const bool is_created = system.thread_wrapper.create(entry);
    system.sync.release(0, SyncMonitor::Channel::kThread);
    return is_created;
  }
  if (line.op == Op::kTrim) {
    entry.trim(line.size);
  } else if (line.op == Op::kCall) {
    entry.call(line.extra, line.size);
  } else if (line.op == Op::kThreadExit) {
    system.services.end_thread();
  } else {
    system.services.prepare_fork();
    if (line.op == Op::kFork) {
      // The child has one thread, and may do as it likes with the locks of the others.
      system.sync.stop();
      system.scheduler->drop_other_threads();
      const Unguarded unguarded;
      system.memory.kernel().enter_child_of_fork();
    }
    system.services.finish_fork(line.op == Op::kFork);
  }
  return true;
}

// A fork of real threads must not catch the records of the mappings half-written.
void follow_real_forks() {
  pthread_atfork(
      [] {
        environment->services.prepare_fork();
        environment->memory_mutex.lock();
      },
      [] {
        environment->memory_mutex.unlock();
        environment->services.finish_fork(false);
      },
      [] {
        prctl(PR_SET_PDEATHSIG, SIGKILL);  // before a handler of the target can block
        environment->memory_mutex.unlock();
        environment->services.finish_fork(true);
      });
}

}  // namespace

void Executor::direct_threads(const Call& line) {
  if (is_switch(line)) {
    serve_pthread_create();
    start_scheduling();
  }
  switch (line.op) {
    case Op::kThread:
      return scheduler_.switch_to(line.size);
    case Op::kPause:
      return scheduler_.pause_next(line.size);
    case Op::kThreads:
      return run_real_threads(line);
    case Op::kThreadExit:
      if (scheduler_.named_thread() != 1 && !scheduler_.has_forked()) scheduler_.run(line);
      return;
    case Op::kFork:
    case Op::kForkParent:
      // A fork is not paused, and its handlers may have to wait for calls that are.
      start_scheduling();
      scheduler_.pause_next(0);
      return scheduler_.run(line);
    default:
      return scheduler_.run(line);
  }
}

void Executor::start_scheduling() {
  listen_to_loads(true);
  system_.sync.start_threads();
  // The thread that creates the others is the harness's own, and must not meet a shortage.
  Quota& quota = system_.memory.quota();
  const Holdings limit = std::exchange(quota.limit, Quota().limit);
  quota.is_lenient = true;
  scheduler_.activate();
  quota.is_lenient = false;
  quota.limit = limit;
}

// libc calls calloc for each new thread. So no program has two threads before its malloc has
// served the first, and a race to initialise it is no fault.
void Executor::serve_pthread_create() {
  if (!target_.entry.serves_libc || has_served_libc_ || client_.now().outcome.granted > 0) return;
  if (client_.now().has_requested) throw GivenUp{};
  const std::uint64_t refusals = system_.memory.quota().refusals();
  client_.run_aside([this] {
    client_.run_errand("calloc", [this] {
      has_served_libc_ = target_.entry.calloc(1, kBytesOfAThreadRecord) != nullptr;
    });
  });
  if (!has_served_libc_) throw GivenUp{};
  if (system_.memory.quota().refusals() != refusals) client_.raise_level_to(Level::kExhaustion);
}

void Executor::live(const std::function<void()>& calls) {
  is_in_call = false;
  Services::start_thread();
  if (target_.image != nullptr) target_.image->reset_thread_locals();
  if (target_.entry.create_thread == nullptr) return calls();
  const bool returned = guard::run(guard::kTicksPerSecond, [&] {
    is_in_call = true;
    system_.sync.begin_call();
    system_.sync.acquire(0, SyncMonitor::Channel::kThread);
    system_.thread_wrapper.live(calls);
  });
  is_in_call = false;
  if (!returned) client_.throw_for("the start or end of a thread");
}

// The scheduler calls this on the thread that the line is for.
void Executor::work(const Call& line) {
  system_.sync.begin_call();
  if (line.op == Op::kInit) return client_.release_all();
  if (role_of(line) != Role::kControls) return client_.perform(line);
  bool is_done = true;
  client_.run_errand(subject_of(line), [&] { is_done = run_event(line, target_.entry, system_); });
  if (!is_done) throw GivenUp{};
  client_.count_calls(1);
}

// From here on the real kernel runs the threads, and no request for memory is refused. That is only
// for a process of its own: see Runner::run.
void Executor::run_real_threads(const Call& line) {
  scheduler_.finish_all_calls();
  if (scheduler_.has_forked()) return;
  system_.sync.stop();
  system_.memory.quota() = {};
  system_.memory.kernel().drop_freed_pages();
  system_.memory.kernel().stop_keeping_pages();
  system_.services.follow_real_threads(true);
  system_.may_start_threads = true;
  if (!std::exchange(has_real_threads_, true)) follow_real_forks();
  client_.count_calls(run_thread_phase(target_, line));
}

}  // namespace heapwright

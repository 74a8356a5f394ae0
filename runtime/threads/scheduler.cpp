#include "runtime/threads/scheduler.hpp"

#include <cstring>
#include <utility>

#include "allocator/align.hpp"
#include "runtime/monitor/access_monitor.hpp"

namespace heapwright {
namespace {

// A spin loop that the detector misses still lets the others run after this many steps.
constexpr std::uint64_t kLongestTurn = 20'000;
// A loop round an atomic in inline assembly makes no steps, but its test of the result is reported.
constexpr std::uint64_t kComparisonsOfASpin = 1024;
constexpr std::size_t kMostStepsWithStacks = 20'000;

// For a thread that only has to start.
constexpr Call kNoCall{Op::kPause};

}  // namespace

Scheduler::Scheduler(Duties duties, StepLog& log) : duties_(std::move(duties)), log_(log) {
  for (std::size_t index = 0; index < threads_.size(); ++index)
    threads_[index].number = static_cast<std::uint8_t>(index + 1);
}

void Scheduler::reset(EventLog* events) {
  events_ = events;
  for (Thread& thread : threads_) {
    thread.state = State::kAbsent;
    thread.pause_holds = 0;
    thread.locks = 0;
    thread.deadline = kNever;
    thread.sleep = {};
  }
  running_ = threads_.data();
  named_ = 1;
  line_ = next_pause_ = waits_ = 0;
  locks_.clear();
  error_ = nullptr;
  is_active_ = has_forked_ = false;
  log_.clear();
}

void Scheduler::activate() {
  if (std::exchange(is_active_, true)) return;
  // Its real thread clears __libc_single_threaded, which no call may see set and then be paused.
  if (!creator().fiber) creator().fiber.emplace(false);
  if (duties_.creates_threads) give_call(creator(), kNoCall, UINT64_MAX);
}

void Scheduler::switch_to(std::uint64_t thread) {
  if (has_forked_) return;
  named_ = static_cast<unsigned>(std::clamp<std::uint64_t>(thread, 1, kMaxNamedThreads));
  if (named().is_in_call()) give_turn(named(), std::exchange(next_pause_, 0));
}

void Scheduler::pause_next(std::uint64_t step) { next_pause_ = step; }

void Scheduler::run(const Call& call) {
  waits_ = 0;
  if (!is_active_) return duties_.work(call);
  finish_own_call();
  give_call(named(), call, std::exchange(next_pause_, 0));
}

void Scheduler::give_call(Thread& thread, const Call& call, std::uint64_t pause_at) {
  if (thread.state == State::kAbsent) {
    if (duties_.creates_threads && thread.number != 1)
      give_call(&thread == &creator() ? threads_.front() : creator(), {Op::kThread}, UINT64_MAX);
    if (!thread.fiber) thread.fiber.emplace(thread.number == 1);
    thread.fiber->restart(serve);
  }
  thread.call = call;
  thread.has_waited = false;
  give_turn(thread, pause_at);
}

void Scheduler::finish_own_call() {
  if (named().is_in_call()) give_turn(named(), UINT64_MAX);
}

void Scheduler::finish_all_calls() {
  for (Thread& thread : threads_) {
    if (thread.is_in_call()) give_turn(thread, UINT64_MAX);
  }
}

void Scheduler::drop_other_threads() {
  has_forked_ = true;
  for (Thread& thread : threads_) {
    if (&thread != &named()) thread.state = State::kDropped;
  }
}

// With several paused threads, it is not known which of them holds the lock.
void Scheduler::avoid_current_pause() {
  const auto is_paused = [](const Thread& thread) { return thread.state == State::kPaused; };
  if (std::count_if(threads_.begin(), threads_.end(), is_paused) == 1)
    avoided_pauses_.insert(std::find_if(threads_.begin(), threads_.end(), is_paused)->paused_pc);
}

bool Scheduler::others_are_in_calls() const {
  return is_active_ && std::any_of(threads_.begin(), threads_.end(), [this](const Thread& thread) {
           return &thread != running_ && thread.is_in_call();
         });
}

template <typename Body>
void Scheduler::attempt(Body body) {
  try {
    body();
  } catch (...) {
    error_ = std::current_exception();
  }
  waits_ = 0;
  ++epoch_;
}

void Scheduler::serve() {
  Scheduler& self = *current_;
  Thread& thread = *self.running_;
  const auto calls = [&thread] { current_->serve_calls(thread); };
  self.attempt([&] {
    thread.number == 1 ? calls() : self.duties_.live(calls);
    self.duties_.work(thread.call);
  });
  thread.state = State::kAbsent;
  for (;;) thread.fiber->suspend();
}

void Scheduler::serve_calls(Thread& thread) {
  while (thread.call.op != Op::kThreadExit) {
    if (thread.call != kNoCall) attempt([&] { duties_.work(thread.call); });
    thread.state = State::kIdle;
    thread.fiber->suspend();
  }
}

// With UINT64_MAX the sequence has not asked for the turn, so its steps have no numbers.
void Scheduler::give_turn(Thread& thread, std::uint64_t pause_at) {
  thread.has_turn = pause_at != UINT64_MAX;
  thread.pause_at = pause_at;
  thread.steps = 0;
  for (enter(thread); thread.state == State::kWaiting; enter(thread)) {
    for (Thread& other : threads_) {
      if (&other == &thread || !other.is_in_call()) continue;
      other.has_turn = false;
      other.pause_at = 0;
      enter(other);
    }
  }
}

void Scheduler::enter(Thread& thread) {
  current_ = this;
  running_ = &thread;
  thread.state = State::kRunning;
  thread.spin.reset();
  thread.comparisons = 0;
  // The table is weak: a program with no instrumented target may lack it.
  const bool may_spin = &heapwright_hooks_v1 != nullptr && others_are_in_calls();
  const auto usual_hook =
      may_spin ? std::exchange(heapwright_hooks_v1.compare_constant, on_comparison) : nullptr;
  thread.fiber->resume();
  if (may_spin) heapwright_hooks_v1.compare_constant = usual_hook;
  running_ = threads_.data();
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

// The access monitor and the guard are saved, since all threads share the first, and the harness
// uses the main thread's guard while that thread's fiber is paused.
void Scheduler::leave(State state) {
  Thread& thread = *running_;
  const Unguarded unguarded;
  const guard::ThreadState own_guard = guard::thread_state;
  AccessMonitor own_monitor = monitor;
  own_monitor.forget_suspects();
  monitor.stop();
  thread.state = state;
  thread.fiber->suspend();
  monitor = own_monitor;
  std::memcpy(static_cast<void*>(&guard::thread_state), &own_guard, sizeof own_guard);
}

void Scheduler::on_comparison(std::uint64_t /*constant*/) {
  if (guard::armed() && ++current_->running_->comparisons % kComparisonsOfASpin == 0)
    current_->wait(0, HEAPWRIGHT_CALLER);
}

void Scheduler::remark(const char* text, std::uint64_t pc, bool is_pause) {
  if (events_ == nullptr || running_ == &creator()) return;
  const Unguarded unguarded;
  events_->switches.push_back({line_, running_->number, text,
                               pc != 0 ? guard::stack_from(pc) : Stack{}, log_.steps().size(),
                               is_pause});
}

void Scheduler::log_step(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) {
  if (waits_ >= 2) return;
  const Thread& thread = *running_;
  if (events_ != nullptr && events_->steps.size() < kMostStepsWithStacks) {
    const Unguarded unguarded;
    events_->steps.push_back(guard::stack_from(pc));
  }
  log_.add({address, pc, static_cast<std::uint32_t>(std::min<std::uint64_t>(size, UINT32_MAX)),
            static_cast<std::uint32_t>(line_),
            thread.has_turn ? static_cast<std::uint32_t>(thread.steps) : 0, thread.number, touch,
            thread.locks > 0});
}

bool Scheduler::before_step(std::uint64_t address, std::uint64_t size, Touch touch,
                            std::uint64_t pc) {
  Thread& thread = *running_;
  if (touch == Touch::kVolatileLoad) touch = Touch::kLoad;
  if (touch == Touch::kVolatileStore) touch = Touch::kStore;
  ++thread.steps;
  thread.comparisons = 0;
  // A call that has already damaged a block is not paused, since it fails without a race.
  if (thread.steps == thread.pause_at && thread.pause_holds == 0 && !monitor.harmful_write() &&
      !avoided_pauses_.contains(pc)) {
    thread.paused_pc = pc;
    remark("paused", pc, true);
    leave(State::kPaused);
    remark("goes on", 0);
    ++thread.steps;
  }
  log_step(address, size, touch, pc);
  if (touch != Touch::kStore) thread.last_address = address;
  if (thread.spin.is_spinning_after(address, pc, address_of(__builtin_frame_address(0)))) {
    wait(0, pc);
  } else if (thread.steps % kLongestTurn == 0 && others_are_in_calls() &&
             !thread.spin.is_recursing()) {
    leave(State::kWaiting);
  }
  return waits_ == 0;
}

}  // namespace heapwright

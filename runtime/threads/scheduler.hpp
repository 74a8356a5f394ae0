// Runs a library's threads one at a time, and switches where the sequence says.
#pragma once

#include <exception>
#include <functional>
#include <optional>

#include "runtime/monitor/event_log.hpp"
#include "runtime/threads/fiber.hpp"
#include "runtime/threads/spin_detector.hpp"
#include "runtime/threads/step_log.hpp"
#include "traces/call.hpp"

namespace heapwright {

// It decides one thing by itself: a thread that has to wait lets the paused ones finish their
// calls.
class Scheduler {
 public:
  // What is done on the running thread.
  struct Duties {
    // The life of a new one, up to its thread_exit. It has to run `calls` on the way.
    std::function<void(const std::function<void()>& calls)> live;
    std::function<void(const Call&)> work;
    // If so, another thread first works on a line `thread`, to create it.
    bool creates_threads = false;
  };

  Scheduler(Duties duties, StepLog& log);

  // The sequence's side. These throw what a duty has thrown.
  void reset(EventLog* events);
  void set_line(std::size_t line) { line_ = line; }
  // Calls run on fibers from here on. Naming or pausing a thread does this too.
  void activate();
  void switch_to(std::uint64_t thread);
  void pause_next(std::uint64_t step);
  // After a thread_exit, the next call starts the thread anew.
  void run(const Call& call);
  // Lets the running thread's paused call, or every one, go on to its end.
  void finish_own_call();
  void finish_all_calls();
  // As in the child of a fork.
  void drop_other_threads();

  bool is_active() const { return is_active_; }
  bool has_forked() const { return has_forked_; }
  unsigned named_thread() const { return named_; }
  bool others_are_in_calls() const;

  // The library's side, from the running thread.
  unsigned running_thread() const { return running_->number; }
  // Returns false while the thread only spins.
  bool before_step(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc);
  // The thread cannot go on until another has changed the address, or with 0, what it last touched.
  void wait(std::uint64_t address, std::uint64_t pc);
  void note_locked(std::uint64_t lock, std::uint64_t pc);
  void note_unlocked(std::uint64_t lock);
  // For code that makes other threads wait where the scheduler would not see it.
  void hold_pauses(bool holds) { running_->pause_holds += holds ? 1 : -1; }

 private:
  enum class State : std::uint8_t { kAbsent, kIdle, kRunning, kPaused, kWaiting, kDropped };

  struct Thread {
    std::uint8_t number = 1;
    State state = State::kAbsent;
    std::optional<Fiber> fiber;
    Call call;
    bool has_turn = false;
    bool has_waited = false;
    int pause_holds = 0;
    unsigned locks = 0;
    std::uint64_t steps = 0;  // of this turn
    std::uint64_t pause_at = 0;
    std::uint64_t last_address = 0;
    std::uint64_t waits_for = 0;
    SpinDetector spin;

    bool is_in_call() const { return state == State::kPaused || state == State::kWaiting; }
  };

  struct Holder {
    std::uint64_t address = 0;
    unsigned thread = 0;
    Stack stack{};
  };

  [[noreturn]] static void serve();
  void serve_calls(Thread& thread);
  template <typename Body>
  void attempt(Body body);
  Thread& named() { return threads_[named_ - 1]; }
  // It has no name, so it is never in a call when a thread has to be created.
  Thread& creator() { return threads_.back(); }
  void give_call(Thread& thread, const Call& call, std::uint64_t pause_at);
  void give_turn(Thread& thread, std::uint64_t pause_at);
  void enter(Thread& thread);
  void leave(State state);
  void remark(const char* text, std::uint64_t pc, bool is_pause = false);
  Holder holder_of(const Thread& waiter) const;
  [[noreturn]] void report_deadlock(std::uint64_t pc);

  static inline Scheduler* current_ = nullptr;

  Duties duties_;
  StepLog& log_;
  EventLog* events_ = nullptr;
  std::array<Thread, kMaxNamedThreads + 1> threads_;
  Thread* running_ = threads_.data();
  unsigned named_ = 1;
  std::size_t line_ = 0;
  std::uint64_t next_pause_ = 0;
  std::uint64_t waits_ = 0;  // since a call last ended
  std::vector<Holder> locks_;
  std::exception_ptr error_;
  bool is_active_ = false;  // until a thread is named or paused, calls need no fiber
  bool has_forked_ = false;
};

}  // namespace heapwright

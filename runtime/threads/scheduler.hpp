// Runs a target's threads one at a time, and switches where the sequence says.
#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <set>

#include "runtime/monitor/event_log.hpp"
#include "runtime/threads/fiber.hpp"
#include "runtime/threads/spin_detector.hpp"
#include "runtime/threads/step_log.hpp"
#include "traces/call.hpp"

namespace heapwright {

// The scheduler makes one kind of switch by itself: a thread that has to wait lets the paused ones
// finish their calls.
class Scheduler {
 public:
  // The deadline of a wait that has none.
  static constexpr std::uint64_t kNever = INT64_MAX;

  // What is done on the running thread.
  struct Duties {
    // The life of a new thread, up to its thread_exit. It has to run `calls` on the way.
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
  // The running call has timed out, perhaps on a lock that the scheduler cannot see. That is slow,
  // so later sequences do not pause at the instruction where the holder is paused.
  void avoid_current_pause();

  bool is_active() const { return is_active_; }
  bool has_forked() const { return has_forked_; }
  unsigned named_thread() const { return named_; }
  bool others_are_in_calls() const;

  // The target's side, from the running thread.
  unsigned running_thread() const { return running_->number; }
  // Returns false while the thread only spins.
  bool before_step(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc);
  // The step that it has just made, a copy, also reads these bytes.
  void also_read(std::uint64_t address, std::uint64_t size, std::uint64_t pc) {
    if (is_active_) log_step(address, size, Touch::kLoad, pc);
  }
  // Lets the others run once, since the thread needs one of them to change the address, or with 0,
  // what it last touched. Too many waits are a deadlock.
  void wait(std::uint64_t address, std::uint64_t pc);
  // Waits until `is_met`. Returns false on a timeout, which comes only when no other thread can
  // run, and first to the earliest deadline.
  bool wait_until(const std::function<bool()>& is_met, std::uint64_t address,
                  std::uint64_t deadline, std::uint64_t pc);
  // Likewise, until a wake-up for the address has a bit of the mask, as with a futex.
  bool sleep(std::uint64_t address, std::uint32_t mask, std::uint64_t deadline, std::uint64_t pc);
  // These take up to `count` sleepers, the earliest first, and return how many there were.
  int wake(std::uint64_t address, int count, std::uint32_t mask = UINT32_MAX);
  int requeue(std::uint64_t from, std::uint64_t to, int count, std::uint32_t mask = UINT32_MAX);
  bool is_locked(std::uint64_t lock) const;
  void note_locked(std::uint64_t lock, std::uint64_t pc);
  void note_unlocked(std::uint64_t lock);
  // For code that makes other threads wait where the scheduler would not see it.
  void hold_pauses(bool holds) { running_->pause_holds += holds ? 1 : -1; }

 private:
  enum class State : std::uint8_t { kAbsent, kIdle, kRunning, kPaused, kWaiting, kDropped };

  struct Sleep {
    std::uint64_t address = 0;  // 0 once it is woken
    std::uint32_t mask = 0;
    std::uint64_t since = 0;  // an epoch
  };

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
    std::uint64_t paused_pc = 0;
    std::uint64_t waits_for = 0;
    std::uint64_t deadline = kNever;
    std::uint64_t blocked_in = 0;   // the epoch in which it last found that it cannot go on
    std::uint64_t comparisons = 0;  // since its last step
    Sleep sleep;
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
  // No sequence can name this thread, so it is never in a call when a thread has to be created.
  Thread& creator() { return threads_.back(); }
  void give_call(Thread& thread, const Call& call, std::uint64_t pause_at);
  void give_turn(Thread& thread, std::uint64_t pause_at);
  void enter(Thread& thread);
  void leave(State state);
  static void on_comparison(std::uint64_t constant);
  void log_step(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc);
  bool times_out();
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
  // Goes up when a call ends or begins to wait, since what it has done may let another go on.
  std::uint64_t epoch_ = 1;
  std::vector<Holder> locks_;
  std::set<std::uint64_t> avoided_pauses_;
  std::exception_ptr error_;
  bool is_active_ = false;  // until a thread is named or paused, calls need no fiber
  bool has_forked_ = false;
};

}  // namespace heapwright

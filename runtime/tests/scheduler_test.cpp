#include "runtime/threads/scheduler.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <memory>
#include <string>

#include "runtime/guard/process_memory.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kNever = Scheduler::kNever;
constexpr std::uint64_t kLock = 0x1000;
constexpr std::uint64_t kFutex = 0x2000;
constexpr std::uint64_t kOtherFutex = 0x3000;

// A scheduler whose calls are C++ functions. A deadlock is thrown as a Failure.
class Machine {
 public:
  using Body = std::function<void()>;

  Machine() { reset(); }

  void reset() {
    scheduler.reset(nullptr);
    scheduler.activate();
    bodies_.clear();
    history.clear();
    is_held_ = false;
  }

  void call(unsigned thread, std::uint64_t pause, Body body) {
    bodies_.push_back(std::move(body));
    scheduler.switch_to(thread);
    scheduler.pause_next(pause);
    scheduler.run({Op::kMalloc, static_cast<Slot>(bodies_.size() - 1)});
  }

  // A step with an address and an instruction of its own.
  void step(char name) {
    const auto number = static_cast<std::uint64_t>(static_cast<unsigned char>(name));
    scheduler.before_step(number, 1, Touch::kStore, number);
    history += name;
  }

  Body steps(const char* names) {
    return [this, names] {
      for (const char name : std::string_view(names)) step(name);
    };
  }

  // Writes its name down once it is woken, and a full stop first if it has timed out.
  Body sleeper(char name, std::uint64_t deadline = kNever, std::uint32_t mask = UINT32_MAX) {
    return [=, this] {
      if (!scheduler.sleep(kFutex, mask, deadline, 0)) history += '.';
      history += name;
    };
  }

  void lock() {
    if (is_held_) scheduler.wait_until([this] { return !is_held_; }, kLock, kNever, 0);
    is_held_ = true;
    scheduler.note_locked(kLock, 0);
  }

  void unlock() {
    is_held_ = false;
    scheduler.note_unlocked(kLock);
  }

  std::string deadlock_of(const Body& lines) {
    try {
      lines();
      scheduler.finish_all_calls();
    } catch (const Failure& failure) {
      return failure.kind == Kind::kDeadlock ? failure.detail : "another failure";
    }
    return "none";
  }

  std::unique_ptr<StepLog> log = std::make_unique<StepLog>();
  Scheduler scheduler{
      {[](const Body& calls) { calls(); }, [this](const Call& line) { work(line); }}, *log};
  std::string history;

 private:
  void work(const Call& line) {
    if (!guard::run(UINT32_MAX, [&] { bodies_[line.slot](); })) throw *take_abandoned();
  }

  std::deque<Body> bodies_;
  bool is_held_ = false;
};

class SchedulerTest : public testing::Test, protected Machine {
 protected:
  // Each body makes one step first and is paused there, so that all are in calls when they go on.
  void run_together(const std::vector<Body>& bodies) {
    unsigned thread = 0;
    for (const Body& body : bodies) {
      call(++thread, 1, [this, body] {
        scheduler.before_step(0, 0, Touch::kLoad, 0);
        body();
      });
    }
    scheduler.finish_all_calls();
  }
};

TEST_F(SchedulerTest, PausesBeforeAStepUntilTheThreadIsNamedAgain) {
  call(1, 3, steps("abcd"));
  call(2, 0, steps("XY"));
  scheduler.switch_to(1);
  EXPECT_EQ(history, "abXYcd");
}

TEST_F(SchedulerTest, DoesNotPauseWhilePausesAreHeld) {
  call(1, 2, [&] {
    scheduler.hold_pauses(true);
    step('a');
    step('b');
  });
  EXPECT_EQ(history, "ab");
}

TEST_F(SchedulerTest, LetsTheHolderOfALockFinish) {
  const auto locked = [&](const char* names) {
    return [this, body = steps(names)] {
      lock();
      body();
      unlock();
    };
  };
  call(1, 2, locked("ab"));
  call(2, 0, locked("XY"));
  EXPECT_EQ(history, "abXY");
}

TEST_F(SchedulerTest, WakesTheEarliestSleeperWhoseMaskMatches) {
  const auto wake_and_wait = [&](int count, std::uint32_t mask) {
    history += std::to_string(scheduler.wake(kFutex, count, mask));
    scheduler.wait(0, 0);
  };
  run_together({[&] {
                  scheduler.wait(0, 0);
                  wake_and_wait(1, 2);
                  wake_and_wait(9, 4);
                  wake_and_wait(9, 3);
                },
                sleeper('a', kNever, 1), sleeper('b', kNever, 2), sleeper('c', kNever, 2)});
  EXPECT_EQ(history, "1b02ac");
}

TEST_F(SchedulerTest, WakesARequeuedSleeperOnlyAtItsNewAddress) {
  run_together({sleeper('a'), [&] {
                  history += std::to_string(scheduler.requeue(kFutex, kFutex, 9));
                  history += std::to_string(scheduler.requeue(kFutex, kOtherFutex, 9));
                  history += std::to_string(scheduler.wake(kFutex, 9));
                  history += std::to_string(scheduler.wake(kOtherFutex, 9));
                }});
  EXPECT_EQ(history, "1101a");
}

TEST_F(SchedulerTest, TimesOutTheEarliestDeadlineOnceNoThreadCanRun) {
  run_together({sleeper('a', 30), sleeper('b', 10), sleeper('c', 20), [&] {
                  for (int round = 0; round < 100; ++round) scheduler.wait(0, 0);
                  history += 'X';
                }});
  EXPECT_EQ(history, "X.b.c.a");
}

TEST_F(SchedulerTest, TimesOutAThreadThatAnotherSpinsOn) {
  run_together({sleeper('a', 10), [&] {
                  while (history.empty()) scheduler.wait(0, 0);
                }});
  EXPECT_EQ(history, ".a");
}

TEST_F(SchedulerTest, ReportsASleeperThatNobodyWakes) {
  EXPECT_EQ(deadlock_of([&] {
              run_together({sleeper('a'), steps("X")});
            }),
            "thread 1 waits for a wake-up that no other thread will send");
}

TEST_F(SchedulerTest, ReportsALockThatIsNotReleased) {
  call(1, 0, [&] { lock(); });
  EXPECT_EQ(deadlock_of([&] { call(2, 0, [&] { lock(); }); }),
            "thread 2 waits for a lock that thread 1 did not release before it returned");
}

TEST_F(SchedulerTest, ReportsALockThatWasHeldAtAFork) {
  call(1, 1, [&] {
    lock();
    step('a');
    unlock();
  });
  call(2, 0, [&] { scheduler.drop_other_threads(); });
  EXPECT_EQ(deadlock_of([&] { call(2, 0, [&] { lock(); }); }),
            "thread 2 waits for a lock that thread 1 held at the fork; see pthread_atfork");
  EXPECT_EQ(history, "");
}

TEST_F(SchedulerTest, DoesNotPauseAgainWhereAnUnknownWaitFollowed) {
  call(1, 2, steps("abc"));
  call(2, 0, [&] { scheduler.avoid_current_pause(); });
  reset();
  call(1, 2, steps("abc"));
  call(2, 3, steps("abc"));
  EXPECT_EQ(history, "abcab");
}

TEST(Scheduler, GivesBackItsStacksAndThreads) {
  const auto use_once = [] {
    Machine machine;
    machine.call(2, 1, machine.steps("a"));
  };
  use_once();
  const std::uint64_t before = process_memory().mapped;
  for (int round = 0; round < 20; ++round) use_once();
  EXPECT_LT(process_memory().mapped, before + 20 * 4 * kMiB);
}

TEST(Scheduler, RunsAndEndsInTheChildOfARealFork) {
  std::optional<Machine> machine(std::in_place);
  machine->call(2, 2, machine->steps("ab"));
  const pid_t child = fork();
  if (child == 0) {
    machine->scheduler.finish_all_calls();
    const bool has_finished = machine->history == "ab";
    machine.reset();
    _exit(has_finished ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

// The thread and the pause of each call.
using Schedule = std::vector<std::pair<unsigned, unsigned>>;

Schedule any_schedule() {
  return *rc::gen::container<Schedule>(
      rc::gen::pair(rc::gen::inRange(1U, 5U), rc::gen::inRange(0U, 6U)));
}

// Each call adds one to a counter, under a lock that sleeps on a futex.
std::size_t count_under_lock(Machine& machine, const Schedule& schedule) {
  std::size_t counter = 0;
  bool is_held = false;
  machine.reset();
  for (const auto& [thread, pause] : schedule) {
    machine.call(thread, pause, [&] {
      machine.step('l');
      while (std::exchange(is_held, true)) machine.scheduler.sleep(kFutex, 1, kNever, 0);
      const std::size_t seen = counter;
      machine.step(static_cast<char>('0' + machine.scheduler.running_thread()));
      counter = seen + 1;
      is_held = false;
      machine.step('w');
      machine.scheduler.wake(kFutex, 1);
    });
  }
  machine.scheduler.finish_all_calls();
  return counter;
}

RC_GTEST_PROP(Scheduler, NeitherLosesACallNorDeadlocksOnACorrectLock, ()) {
  static Machine machine;
  const Schedule schedule = any_schedule();
  RC_ASSERT(count_under_lock(machine, schedule) == schedule.size());
}

RC_GTEST_PROP(Scheduler, RunsAScheduleAlikeWhateverCameBefore, ()) {
  static Machine machine;
  const Schedule schedule = any_schedule();
  count_under_lock(machine, schedule);
  const std::string first = machine.history;
  count_under_lock(machine, any_schedule());
  machine.call(3, 1, machine.steps("left paused"));
  count_under_lock(machine, schedule);
  RC_ASSERT(machine.history == first);
}

}  // namespace
}  // namespace heapwright

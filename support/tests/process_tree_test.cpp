#include "support/process_tree.hpp"

#include <gtest/gtest.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <ctime>
#include <thread>

namespace heapwright {
namespace {

void wait_for_ever() {
  sem_t never;
  sem_init(&never, 0, 0);
  sem_wait(&never);
}

void wait_for_an_hour() {
  sem_t never;
  sem_init(&never, 0, 0);
  const timespec later{std::time(nullptr) + 3600, 0};
  sem_timedwait(&never, &later);
}

class Child {
 public:
  explicit Child(void (*work)()) : id_(fork()) {
    setpgid(id_, id_);
    if (id_ != 0) return;
    work();
    _exit(0);
  }
  ~Child() {
    kill(-id_, SIGKILL);
    waitpid(id_, nullptr, 0);
  }

  // Two equal looks, once it has that many threads and `waiting` of them wait for another.
  bool is_proved_deadlocked(std::size_t threads, long waiting) const {
    for (ProcessTree earlier;; usleep(5000)) {
      const ProcessTree now = look_at_process_tree(id_);
      if (now.threads.size() == threads && now.threads == earlier.threads &&
          std::ranges::count(now.threads, true, &ThreadStatus::needs_another) >= waiting)
        return is_deadlocked(earlier, now);
      earlier = now;
    }
  }

 private:
  pid_t id_;
};

TEST(ProcessTree, ThreadsThatAllWaitWithNoTimeoutAreDeadlocked) {
  EXPECT_TRUE(Child([] { std::thread(wait_for_ever).join(); }).is_proved_deadlocked(2, 2));
}

TEST(ProcessTree, SoIsAParentThatWaitsForADeadlockedChild) {
  const Child parent([] { fork() == 0 ? wait_for_ever() : void(wait(nullptr)); });
  EXPECT_TRUE(parent.is_proved_deadlocked(2, 2));
}

TEST(ProcessTree, OneThreadWithATimeoutMayStillWakeTheRest) {
  EXPECT_FALSE(Child([] { std::thread(wait_for_an_hour).join(); }).is_proved_deadlocked(2, 1));
}

TEST(ProcessTree, SoMayAChildThatSleeps) {
  const Child parent([] { fork() == 0 ? void(sleep(3600)) : void(wait(nullptr)); });
  EXPECT_FALSE(parent.is_proved_deadlocked(2, 1));
}

TEST(ProcessTree, AThreadThatRanBetweenTheLooksProvesNothing) {
  const ProcessTree earlier{{{1, 1, true, 5}, {1, 2, true, 5}}};
  EXPECT_TRUE(is_deadlocked(earlier, earlier));
  EXPECT_FALSE(is_deadlocked(earlier, {{{1, 1, true, 5}, {1, 2, true, 6}}}));
  EXPECT_FALSE(is_deadlocked(earlier, {{{1, 1, true, 5}}}));
  EXPECT_FALSE(is_deadlocked({}, {}));
}

}  // namespace
}  // namespace heapwright

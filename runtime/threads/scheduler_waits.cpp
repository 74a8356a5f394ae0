// The scheduler's part in waits: wake-ups, timeouts, who holds which lock, and deadlocks.
#include <fmt/core.h>

#include <utility>

#include "runtime/threads/scheduler.hpp"

namespace heapwright {
namespace {

// Enough for any loop that spins for a while and then does something else.
constexpr std::uint64_t kMostWaits = 20'000;

}  // namespace

void Scheduler::wait(std::uint64_t address, std::uint64_t pc) {
  Thread& thread = *running_;
  thread.waits_for = address != 0 ? address : thread.last_address;
  if (++waits_ > kMostWaits) report_deadlock(pc);
  const bool has_company = others_are_in_calls();
  if ((has_company || has_forked_) && !std::exchange(thread.has_waited, true))
    remark(address != 0 ? "waits for a lock" : "spins", pc);
  if (has_company) leave(State::kWaiting);
}

bool Scheduler::wait_until(const std::function<bool()>& is_met, std::uint64_t address,
                           std::uint64_t deadline, std::uint64_t pc) {
  Thread& thread = *running_;
  ++epoch_;
  thread.deadline = deadline;
  bool has_succeeded = false;
  do {
    wait(address, pc);
    has_succeeded = is_met();
    thread.blocked_in = epoch_;
  } while (!has_succeeded && !times_out());
  thread.deadline = kNever;
  thread.blocked_in = 0;
  return has_succeeded;
}

// A thread that spins is taken to be blocked once the waits are halfway to a deadlock.
bool Scheduler::times_out() {
  const auto goes_first = [this](const Thread& other) {
    const bool can_run = other.blocked_in != epoch_ && waits_ < kMostWaits / 2;
    return other.is_in_call() && (can_run || other.deadline < running_->deadline);
  };
  return running_->deadline != kNever && std::none_of(threads_.begin(), threads_.end(), goes_first);
}

bool Scheduler::sleep(std::uint64_t address, std::uint32_t mask, std::uint64_t deadline,
                      std::uint64_t pc) {
  Sleep& own = running_->sleep;
  own = {address, mask, ++epoch_};
  const bool is_woken = wait_until([&own] { return own.address == 0; }, address, deadline, pc);
  own = {};
  return is_woken;
}

int Scheduler::wake(std::uint64_t address, int count, std::uint32_t mask) {
  return requeue(address, 0, count, mask);
}

int Scheduler::requeue(std::uint64_t from, std::uint64_t to, int count, std::uint32_t mask) {
  const std::uint64_t start = epoch_;
  for (int moved = 0;; ++moved) {
    Sleep* first = nullptr;
    for (Thread& thread : threads_) {
      Sleep& its = thread.sleep;
      const bool matches = thread.is_in_call() && its.address == from && (its.mask & mask) != 0;
      if (matches && its.since <= (first != nullptr ? first->since : start)) first = &its;
    }
    if (first == nullptr || moved >= count) return moved;
    *first = {to, first->mask, ++epoch_};
  }
}

bool Scheduler::is_locked(std::uint64_t lock) const {
  return std::any_of(locks_.begin(), locks_.end(),
                     [lock](const Holder& holder) { return holder.address == lock; });
}

void Scheduler::note_locked(std::uint64_t lock, std::uint64_t pc) {
  const Unguarded unguarded;
  ++running_->locks;
  locks_.push_back({lock, running_->number, events_ != nullptr ? guard::stack_from(pc) : Stack{}});
}

void Scheduler::note_unlocked(std::uint64_t lock) {
  const auto found = std::find_if(locks_.rbegin(), locks_.rend(),
                                  [lock](const Holder& holder) { return holder.address == lock; });
  if (found == locks_.rend()) return;
  const Unguarded unguarded;
  --threads_[found->thread - 1].locks;
  locks_.erase(std::prev(found.base()));
}

// A lock that the target has made itself is taken to be held by the last thread that wrote it and
// does not wait for it.
Scheduler::Holder Scheduler::holder_of(const Thread& waiter) const {
  for (const Holder& holder : locks_) {
    if (holder.address == waiter.waits_for) return holder;
  }
  const std::span<const Step> steps = log_.steps();
  for (std::size_t index = steps.size(); index-- > 0;) {
    const Step& step = steps[index];
    const Thread& writer = threads_[step.thread - 1];
    const bool is_a_waiter = (&writer == running_ || writer.state == State::kWaiting) &&
                             writer.waits_for == waiter.waits_for;
    if (step.address != waiter.waits_for || !step.writes() || is_a_waiter) continue;
    const bool has_stack = events_ != nullptr && index < events_->steps.size();
    return {step.address, step.thread, has_stack ? events_->steps[index] : Stack{step.pc}};
  }
  return {};
}

void Scheduler::report_deadlock(std::uint64_t pc) {
  guard::thread_state.armed = false;
  Failure failure{Kind::kDeadlock,
                  has_forked_ ? "waits for ever in the child of a fork" : "waits for ever"};
  for (const Thread& thread : threads_) {
    if (&thread != running_ && thread.state != State::kWaiting) continue;
    const Holder holder = holder_of(thread);
    const State state = holder.thread != 0 ? threads_[holder.thread - 1].state : State::kAbsent;
    const bool has_returned = state == State::kIdle || state == State::kAbsent;
    // The lock may well be free, if its holder has only left out the wake-up.
    const bool is_unwoken = thread.sleep.address != 0 && has_returned;
    const std::string whose =
        is_unwoken                       ? "no other thread will send"
        : holder.thread == 0             ? "no other thread will release"
        : holder.thread == thread.number ? "it holds itself"
        : state == State::kDropped
            ? fmt::format("thread {} held at the fork; see pthread_atfork", holder.thread)
        : has_returned ? fmt::format("thread {} did not release before it returned", holder.thread)
                       : fmt::format("thread {} holds", holder.thread);
    failure.detail +=
        fmt::format("{}thread {} waits for a {} that {}", failure.detail.empty() ? "" : "; ",
                    thread.number, is_unwoken ? "wake-up" : "lock", whose);
    const char* deed = is_unwoken ? "wrote the word, and woke nobody, at" : "took its lock at";
    if (events_ != nullptr && holder.thread != 0)
      events_->holders.push_back({line_, holder.thread, deed, holder.stack});
  }
  abandon_call(failure, pc);
}

}  // namespace heapwright

// Runs a target's code so that a crash, an exit or a hang ends the call and not the process.
#pragma once

#include <atomic>
#include <csetjmp>
#include <cstdint>

#include "checker/contract/failure.hpp"

namespace heapwright {
namespace guard {

enum class Cause : std::uint8_t {
  kSignal,           // `code` is the signal
  kExit,             // `code` is the status
  kAssertion,        // `text` is the expression
  kSteps,            // more loads and stores than the call's budget
  kTime,             // the watchdog ran out of time
  kOwnLock,          // the only thread waits for a lock
  kMemory,           // the process went over its cap
  kBadRead,          // `address` and `size` are the access
  kBadWrite,         // likewise
  kOverlappingCopy,  // `address` is the destination
  kGivenUp,          // no verdict: past the deadline, or too costly to go on
};

// Plain data, since a signal handler fills it in.
struct Interruption {
  Cause cause = Cause::kSignal;
  int code = 0;
  std::uint64_t address = 0;
  std::uint64_t size = 0;
  std::uint64_t pc = 0;
  const char* text = "";
};

inline constexpr unsigned kTicksPerSecond = 100;

struct Limits {
  std::uint64_t memory_cap = 0;  // resident bytes, or 0 for none
  bool full_stacks = false;      // unwinding is slow, so a search keeps only the innermost address
};

// Catches signals and starts the watchdog. Call it again after a fork, which keeps no timers.
void install(const Limits& limits);

// Gives the calling thread a stack for signals, so that it survives a stack overflow.
void prepare_thread();

// Sequences that are running after this many seconds from now are given up. 0 lifts the deadline.
void set_deadline(double seconds);
bool past_deadline();

// While one of these lives, no deadline has passed.
struct DeadlinePause {
  DeadlinePause();
  ~DeadlinePause();
  DeadlinePause(const DeadlinePause&) = delete;
  DeadlinePause& operator=(const DeadlinePause&) = delete;
};

struct ThreadState {
  sigjmp_buf exit;
  volatile bool armed;
  volatile unsigned ticks_left;
};
[[gnu::tls_model("initial-exec")]] extern constinit thread_local ThreadState thread_state;

// False if `body` was interrupted. No destructors run in that case, so it must own nothing.
template <typename Body>
[[gnu::noinline]] bool run(unsigned ticks, Body body) {
  if (sigsetjmp(thread_state.exit, 0) != 0) return false;
  thread_state.ticks_left = ticks;
  thread_state.armed = true;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  body();
  std::atomic_signal_fence(std::memory_order_seq_cst);
  thread_state.armed = false;
  return true;
}

inline bool armed() { return thread_state.armed; }

// Leaves the guarded body, which has to be running.
[[noreturn]] void interrupt(const Interruption& interruption);

const Interruption& last_interruption();
Stack last_stack();

// The calls in progress, from the instruction at `pc` outwards.
Stack stack_from(std::uint64_t pc);

// For a target that keeps its own stack. Null goes back to unwinding.
void take_stacks_from(Stack (*source)());

}  // namespace guard

// Lets the harness work on the target's behalf, in the middle of a call. The watchdog must not
// jump out of the harness's own allocations.
class Unguarded {
 public:
  Unguarded() { guard::thread_state.armed = false; }
  ~Unguarded() { guard::thread_state.armed = was_armed_; }
  Unguarded(const Unguarded&) = delete;
  Unguarded& operator=(const Unguarded&) = delete;

 private:
  bool was_armed_ = guard::armed();
};

}  // namespace heapwright

#include "runtime/guard/guard.hpp"

#include <execinfo.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <ctime>

#include "allocator/align.hpp"
#include "runtime/guard/process_memory.hpp"
#include "support/architecture.hpp"
#include "support/timer.hpp"

namespace heapwright::guard {

constinit thread_local ThreadState thread_state{};

namespace {

constexpr int kMaxFrames = 32;
constexpr std::size_t kSignalStackSize = 256 * kKiB;
constexpr long kMicrosecondsPerTick = 1'000'000 / kTicksPerSecond;
constexpr unsigned kTicksPerMemoryCheck = 5;

struct Frames {
  std::array<void*, kMaxFrames> addresses{};
  int count = 0;
};

struct Record {
  Interruption interruption;
  Frames frames;
  volatile bool unwinding = false;
};

constinit thread_local Record record;
Limits active_limits;
Stack (*stack_source)() = nullptr;
const Timer uptime;
double deadline = 0;
unsigned deadline_pauses = 0;
volatile bool deadline_passed = false;

std::uint64_t pc_of(void* context) {
  return architecture::program_counter(*static_cast<ucontext_t*>(context));
}

void on_crash(int signal, siginfo_t* details, void* context) {
  // A smashed stack can crash the unwinder in turn. The first crash is the one to report.
  if (record.unwinding) {
    record.unwinding = false;
    siglongjmp(thread_state.exit, 1);
  }
  if (armed()) interrupt({Cause::kSignal, signal, address_of(details->si_addr), 0, pc_of(context)});
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

// Whether the process has slept, or has had half a tick of the processor, since this was last true.
// Under a CPU quota or on a crowded machine, a quick call may wait for its turn for many ticks.
bool has_had_its_turn() {
  static std::atomic<long> last_sleeps = 0;
  static std::atomic<long> last_microseconds = 0;
  rusage usage{};
  if (getrusage(RUSAGE_SELF, &usage) != 0) return true;
  const long microseconds = (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1'000'000 +
                            usage.ru_utime.tv_usec + usage.ru_stime.tv_usec;
  // After a fork, the counts start again.
  const long used = std::abs(microseconds - last_microseconds);
  if (usage.ru_nvcsw == last_sleeps && used < kMicrosecondsPerTick / 2) return false;
  last_sleeps = usage.ru_nvcsw;
  last_microseconds = microseconds;
  return true;
}

// Ticks are counted, not seconds: they do not pile up while the process is stopped or starved.
void on_tick(int /*signal*/, siginfo_t* /*details*/, void* context) {
  static unsigned ticks = 0;
  if (deadline != 0 && uptime.seconds() > deadline) deadline_passed = true;
  if (!armed() || !has_had_its_turn()) return;
  Interruption stop{Cause::kTime, 0, 0, 0, pc_of(context)};
  if (thread_state.ticks_left == 0) interrupt(stop);
  thread_state.ticks_left = thread_state.ticks_left - 1;
  if (active_limits.memory_cap != 0 && ++ticks % kTicksPerMemoryCheck == 0 &&
      process_memory().resident > active_limits.memory_cap) {
    stop.cause = Cause::kMemory;
    stop.size = active_limits.memory_cap;
    interrupt(stop);
  }
}

// Handlers leave by a jump that restores no mask, so they must block nothing.
void handle(int signal, void (*handler)(int, siginfo_t*, void*)) {
  struct sigaction action {};
  action.sa_sigaction = handler;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  sigaction(signal, &action, nullptr);
}

Stack to_stack(std::uint64_t pc, const Frames& frames) {
  Stack stack{pc};
  const auto* const end = frames.addresses.begin() + frames.count;
  const auto* frame = std::find_if(frames.addresses.begin(), end,
                                   [pc](void* address) { return address_of(address) - pc <= 1; });
  // A return address belongs to the next line, so each steps back into its call.
  while (frame != end && ++frame != end) stack.push_back(address_of(*frame) - 1);
  return stack;
}

}  // namespace

void prepare_thread() {
  stack_t stack{};
  if (sigaltstack(nullptr, &stack) == 0 && (stack.ss_flags & SS_DISABLE) == 0) return;
  stack = {
      mmap(nullptr, kSignalStackSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
      0, kSignalStackSize};
  if (stack.ss_sp != MAP_FAILED) sigaltstack(&stack, nullptr);
}

void install(const Limits& limits) {
  active_limits = limits;
  // The first unwind loads a library, which a signal handler must not do.
  if (limits.full_stacks) stack_from(0);
  prepare_thread();
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGSYS}) {
    handle(signal, on_crash);
  }
  handle(SIGALRM, on_tick);
  const timeval tick{0, kMicrosecondsPerTick};
  const itimerval timer{tick, tick};
  setitimer(ITIMER_REAL, &timer, nullptr);
}

void set_deadline(double seconds) {
  deadline = seconds > 0 ? uptime.seconds() + seconds : 0;
  deadline_passed = false;
}

bool past_deadline() { return deadline_passed && deadline_pauses == 0; }

DeadlinePause::DeadlinePause() { ++deadline_pauses; }
DeadlinePause::~DeadlinePause() { --deadline_pauses; }

void interrupt(const Interruption& interruption) {
  thread_state.armed = false;
  record.interruption = interruption;
  record.frames.count = 0;
  if (active_limits.full_stacks && stack_source == nullptr) {
    record.unwinding = true;
    record.frames.count = backtrace(record.frames.addresses.data(), kMaxFrames);
    record.unwinding = false;
  }
  siglongjmp(thread_state.exit, 1);
}

const Interruption& last_interruption() { return record.interruption; }

void take_stacks_from(Stack (*source)()) { stack_source = source; }

Stack last_stack() {
  return stack_source != nullptr ? stack_source() : to_stack(record.interruption.pc, record.frames);
}

Stack stack_from(std::uint64_t pc) {
  if (stack_source != nullptr) return stack_source();
  Frames frames;
  frames.count = backtrace(frames.addresses.data(), kMaxFrames);
  return to_stack(pc, frames);
}

}  // namespace heapwright::guard

#include "runtime/worker/runner.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <system_error>

#include "runtime/monitor/coverage.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Only a target that has put the child's own watchdog out of action gets this far.
constexpr unsigned kStallTicks = 60 * guard::kTicksPerSecond;

Failure describe_death(int status, bool stalled) {
  if (stalled)
    return {Kind::kHang, "a call does not return",
            "it could only be stopped by killing the process"};
  if (WIFEXITED(status))
    return {Kind::kExit, "a call ended the process",
            fmt::format("it exited with status {}", WEXITSTATUS(status))};
  return {Kind::kCrash, "a call killed the process", lower_case(strsignal(WTERMSIG(status)))};
}

// A thread or memory that the harness cannot have must not look like the target's death.
Envelope answer_or_refusal(const std::function<Envelope()>& work) try {
  return work();
} catch (const std::exception& error) {
  return seal(Refusal{error.what()});
}

}  // namespace

Outcome Runner::run(const Sequence& calls, const RunOptions& options) {
  // Real threads cannot be undone.
  const bool needs_child =
      target().contract.isolated || (target().contract.threaded && contains(calls, Op::kThreads));
  return needs_child ? run_in_child(calls, options) : executor_.run(calls, options);
}

Outcome Runner::run_here(const Sequence& calls, const RunOptions& options) {
  executor_.begin(options);
  for (std::size_t index = 0; index < calls.size(); ++index) {
    shared_->call = index;
    shared_->level =
        std::max(executor_.level(),
                 edge_of(calls[index], target().contract.size_max()) != Edge::kNone ? Level::kEdge
                                                                                    : Level::kCore);
    if (!executor_.step(calls[index])) break;
  }
  return executor_.finish();
}

bool Runner::wait_for_answer(int channel) const {
  std::size_t last_call = 0;
  for (unsigned idle = 0; idle < kStallTicks;) {
    pollfd answer{channel, POLLIN, 0};
    if (poll(&answer, 1, 1000 / guard::kTicksPerSecond) > 0) return true;
    idle = shared_->call == last_call ? idle + 1 : 0;
    last_call = shared_->call;
  }
  return false;
}

Runner::ChildEnd Runner::run_child(const std::function<Envelope()>& work, bool full_stacks) {
  std::array<int, 2> ends{};
  shared_->call = 0;
  shared_->level = Level::kCore;
  const pid_t child = socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0 ? fork() : -1;
  if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(ends[0]);
    close(kWorkerChannel);
    guard::install({kMemoryCap, full_stacks});
    environment->may_start_threads = true;
    const Envelope result = answer_or_refusal(work);
    std::copy(coverage::counters().begin(), coverage::counters().end(), shared_counters_.get());
    send_envelope(ends[1], result);
    _exit(0);
  }
  close(ends[1]);
  const bool stalled = !wait_for_answer(ends[0]);
  if (stalled) kill(child, SIGKILL);
  std::optional<Envelope> result;
  std::exception_ptr damage;
  try {
    result = receive_envelope(ends[0]);
  } catch (const DamagedMessage&) {
    damage = std::current_exception();
    kill(child, SIGKILL);
  }
  close(ends[0]);
  int status = 0;
  waitpid(child, &status, 0);
  if (damage) std::rethrow_exception(damage);
  if (result && result->holds<Refusal>()) throw std::runtime_error(unseal<Refusal>(*result).reason);
  if (result) {
    std::copy(shared_counters_.get(), shared_counters_.get() + coverage::counters().size(),
              coverage::counters().begin());
    return {std::move(result), std::nullopt};
  }
  if (!stalled && WIFSIGNALED(status) && is_sent_by_the_machine(WTERMSIG(status))) {
    throw std::runtime_error(fmt::format(
        "a test was ended from outside ({}): the machine is short of memory or has a limit",
        lower_case(strsignal(WTERMSIG(status)))));
  }
  return {std::nullopt, in_last_call(describe_death(status, stalled))};
}

Failure Runner::in_last_call(Failure death) const {
  death.call = shared_->call;
  death.level = shared_->level;
  return death;
}

}  // namespace heapwright

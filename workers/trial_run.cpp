#include "workers/trial_run.hpp"

#include <sys/time.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>

#include "allocator/align.hpp"
#include "runtime/executor/executor.hpp"
#include "runtime/monitor/coverage.hpp"

namespace heapwright {
namespace {

constexpr unsigned kBusySeconds = 2;
constexpr unsigned kIdleSeconds = 8;

struct Learnt {
  // What its constructors have reported.
  bool reports_accesses;
  std::span<std::uint8_t> counters;
  std::span<const std::byte> blocks;
  bool sees_memory;  // its blocks lie in simulated memory, or in its own data
  bool can_undo;     // started again, it hands out the same addresses
};

void start(Executor& executor) {
  executor.begin();
  environment->may_start_threads = true;
  environment->memory.rewind();
  environment->startup.construct();
}

std::array<std::uint64_t, 3> allocate(const EntryPoints& entry) {
  return {address_of(entry.malloc(24)), address_of(entry.malloc(3000)),
          address_of(entry.malloc(kMiB))};
}

void learn(const Target& target, Learnt& learnt) {
  const itimerval busy{{}, {kBusySeconds, 0}};
  for (const int timer : {SIGPROF, SIGALRM}) signal(timer, SIG_DFL);
  setitimer(ITIMER_PROF, &busy, nullptr);
  alarm(kIdleSeconds);
  Executor executor(target);
  start(executor);
  // A crash in what follows is a fault for the search to find.
  learnt = {has_heard_from_target(), coverage::counters().first(coverage::block_count()),
            coverage::block_table(), !environment->has_own_threads, false};
  const auto first = allocate(target.entry);
  learnt.sees_memory =
      !environment->has_own_threads && std::all_of(first.begin(), first.end(), [&](auto address) {
        return address == 0 || target.image->holds(address) || executor.memory().governs(address);
      });
  if (!learnt.sees_memory) _exit(0);
  start(executor);
  learnt.can_undo = allocate(target.entry) == first;
  _exit(0);
}

}  // namespace

void try_out(Target& target) {
  const SharedMemory<Learnt> learnt;
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (child == 0) learn(target, *learnt.get());
  waitpid(child, nullptr, 0);
  if (!target.image->is_program()) {
    target.reports_accesses = learnt->reports_accesses;
    coverage::list_counters(learnt->counters.data(), std::to_address(learnt->counters.end()));
    coverage::list_blocks(learnt->blocks.data(), std::to_address(learnt->blocks.end()));
  }
  Contract& contract = target.contract;
  contract.isolated = contract.isolated || !learnt->can_undo;
  if (learnt->sees_memory) return;
  contract.supplier.guess(Supplier::kUnseen);
  contract.is_unlimited.guess(true);
  contract.keeps_caches.guess(true);
}

}  // namespace heapwright

#include "fuzz/worker/worker.hpp"

#include <dlfcn.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "allocator/align.hpp"
#include "fuzz/worker/coverage.hpp"
#include "fuzz/worker/engines.hpp"
#include "fuzz/worker/exhaustive_engine.hpp"
#include "fuzz/worker/explainer.hpp"
#include "fuzz/worker/film.hpp"
#include "fuzz/worker/libc_hooks.hpp"
#include "fuzz/worker/minimiser.hpp"
#include "fuzz/worker/statics.hpp"
#include "fuzz/worker/stopwatch.hpp"
#include "fuzz/worker/timing.hpp"
#include "fuzz/worker/workloads.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLowStackAddress = 0x4800'0000;
constexpr std::size_t kLowStackSize = 8 * kMiB;

Target target;

// A library lies somewhere else in each process, so its addresses are given from its own start.
void make_relative_to_library(Explanation& explanation) {
  Dl_info library{};
  if (dladdr(reinterpret_cast<void*>(target.entry.malloc), &library) == 0 ||
      address_of(library.dli_fbase) < 4 * kGiB)
    return;
  explanation.library = library.dli_fname;
  for (Clue& clue : explanation.clues) {
    std::erase_if(clue.stack, [&](std::uint64_t pc) {
      Dl_info owner{};
      return dladdr(reinterpret_cast<void*>(pc), &owner) == 0 ||
             owner.dli_fbase != library.dli_fbase;
    });
    for (std::uint64_t& pc : clue.stack) pc -= address_of(library.dli_fbase);
  }
}

Event measure(const Job& job) {
  switch (job.task) {
    case Task::kLatency:
      return {.figures = measure_latency(target, job.calls)};
    case Task::kResident:
      return {.figures = {static_cast<double>(measure_resident_peak(target, job.calls))}};
    case Task::kRounds:
      return {.figures = measure_rounds(target, job.calls, job.seconds)};
    case Task::kScale:
      return {.figures = time_among_live_blocks(target, job.max_calls, job.seconds)};
    case Task::kTwoThreads:
      return {.seconds = time_two_threads(target)};
    default:
      return {.seconds = time_sequence(target, job.calls, job.seconds)};
  }
}

Event shrink(const Job& job, Runner& runner) {
  constexpr std::uint32_t kPatience = 16;
  constexpr unsigned kWanderings = 3000;
  const guard::DeadlinePause pause;
  Event result{.options = job.options, .outcome = runner.run(job.calls, job.options)};
  if (!result.outcome.failure) return result;
  result.options.patience = result.outcome.failure->kind == Kind::kHang ? kPatience : 0;
  const SearchSpace space{target.traits, OpSet(target)};
  const Timer timer;
  Shrinker shrinker(
      {job.calls, *result.outcome.failure}, space,
      [&](const Sequence& calls) { return runner.run(calls, result.options).failure; },
      [&] { return timer.seconds() < job.seconds; });
  shrinker.shrink();
  shrinker.wander(kWanderings);
  result.calls = shrinker.best().calls;
  result.outcome.failure = shrinker.best().failure;
  return result;
}

Event perform(const Job& job, Runner& runner, Hunter& hunter) {
  hunter.start(job);
  Event summary;
  switch (job.task) {
    case Task::kReplay:
      return runner.in_child(
          [&] { return Event{.outcome = runner.run_here(job.calls, job.options)}; });
    case Task::kExplain: {
      Event result = explain(runner, job.calls, job.options);
      make_relative_to_library(result.explanation);
      return result;
    }
    case Task::kFilm:
      return film(runner, job.calls, job.options);
    case Task::kShrink:
      return shrink(job, runner);
    case Task::kTime:
    case Task::kLatency:
    case Task::kResident:
    case Task::kRounds:
    case Task::kScale:
    case Task::kTwoThreads:
      return runner.in_child([&] { return measure(job); });
    case Task::kCheckingCost:
      return runner.in_child(
          [&] { return Event{.figures = time_checking(runner.executor(), job.seed)}; });
    case Task::kExamine:
      summary.outcome.complete = hunter.examine(job.calls).complete;
      break;
    case Task::kCatchUp:
      hunter.catch_up();
      break;
    case Task::kExhaust:
      summary.text = run_exhaustive_search(runner, hunter);
      break;
    case Task::kMinimise:
      minimise_corpus(runner, job.folders.front());
      break;
    case Task::kSweep:
      run_sweeps(hunter);
      break;
    case Task::kFuzz:
      run_libfuzzer(hunter, job);
    case Task::kDescribe:
      break;
  }
  Event done = hunter.take_progress(EventKind::kDone);
  done.text = summary.text;
  done.outcome = summary.outcome;
  return done;
}

void serve() try {
  Runner runner(target);
  Hunter hunter(runner);
  guard::install({kMemoryCap, false});
  send(kWorkerChannel, Event{.traits = target.traits,
                             .ops = OpSet(target).bits(),
                             .has_checker = target.entry.check != nullptr,
                             .has_usable_size = target.entry.usable_size != nullptr,
                             .branches = coverage::listed_blocks()});
  while (const std::optional<Job> job = receive_job(kWorkerChannel))
    send(kWorkerChannel, perform(*job, runner, hunter));
  _exit(0);
} catch (const std::exception& error) {
  send(kWorkerChannel, Event{.kind = EventKind::kRefused, .text = error.what()});
  _exit(0);
}

// Code with 4-byte pointers can only reach a stack, errno and libc blocks below 4 GiB.
void serve_below_4_gib() {
  void* stack =
      mmap(reinterpret_cast<void*>(kLowStackAddress), kLowStackSize, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  if (stack == MAP_FAILED) return;
  mallopt(M_MMAP_MAX, 0);
  place_errno_at(static_cast<int*>(stack) + kLowStackSize / sizeof(int) - 1);
  ucontext_t low{};
  getcontext(&low);
  low.uc_stack = {stack, 0, kLowStackSize - 64};
  makecontext(&low, serve, 0);
  setcontext(&low);
}

}  // namespace
}  // namespace heapwright

int heapwright_worker_main(const heapwright::WorkerSetup* setup) {
  using namespace heapwright;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const rlimit no_core_file{0, 0};
  setrlimit(RLIMIT_CORE, &no_core_file);
  const std::optional<Job> job = receive_job(kWorkerChannel);
  if (!job) {
    std::fputs("This program is a part of the heapwright command, which starts it.\n", stderr);
    return 2;
  }
  target.traits = job->traits;
  if (const char* refusal = setup->load(job->name.c_str(), &target)) {
    send(kWorkerChannel, Event{.kind = EventKind::kRefused, .text = refusal});
    return 0;
  }
  snapshot_statics({setup->data_begin, setup->data_end}, target);
  if (target.traits.pointer_bits == 32) {
    serve_below_4_gib();
  } else {
    serve();
  }
  return 1;
}

#include "workers/worker.hpp"

#include <dlfcn.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <stdexcept>

#include "bench/timing/messages.hpp"
#include "diagnosis/experiments/messages.hpp"
#include "diagnosis/explain/explainer.hpp"
#include "diagnosis/explain/watched_run.hpp"
#include "findings/timeline/messages.hpp"
#include "fuzz/engines/engines.hpp"
#include "runtime/interposers/abi.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/system/fitting.hpp"
#include "workers/linked_target.hpp"
#include "workers/trial_run.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLowStackAddress = 0x4800'0000;
constexpr std::size_t kLowStackSize = 8 * kMiB;

Target target;
const WorkerSetup* worker_setup = nullptr;
DescribeJob first_job;

void load_target() {
  Contract& contract = target.contract = first_job.contract;
  target.image = new Image(dlopen(nullptr, RTLD_NOW), worker_setup->held_constructors);
  target.reports_accesses = !first_job.is_timed;
  // A real malloc is timed as programs run it, on the real kernel.
  if (first_job.is_timed && contract.replaces_malloc) {
    contract.supplier = {Supplier::kUnseen};
    contract.is_unlimited = {true};
    contract.supply.serves_constructors = false;
    contract.isolated = true;
  }
  if (const char* refusal = worker_setup->load(first_job.name.c_str(), &target))
    throw std::runtime_error(refusal);
  bind_interposers(target, first_job.is_timed);
  if (first_job.name == kAskThePool || first_job.name == kAskTheMemlib) {
    ask_linked_target(first_job.name, target);
    send(kWorkerChannel, Description{contract});
    _exit(0);
  }
  fit_to_machine(contract);
  if (contract.replaces_malloc && target.image != nullptr && !first_job.is_timed) try_out(target);
}

// Loading may call the target, which may need the low stack.
void serve() try {
  load_target();
  Runner runner(target);
  FuzzDriver driver(runner);
  Dispatcher jobs;
  jobs.on<ReplayJob>([&](const ReplayJob& job) {
    guard::set_deadline(job.seconds);
    return runner.run_in_child(job.calls, job.options);
  });
  jobs.on<ExplainJob>([&](const ExplainJob& job) { return explain(runner, job); });
  jobs.on<WideStoresJob>(
      [&](const WideStoresJob& job) { return look_for_wide_stores(runner, job); });
  jobs.on<TimelineJob>([&](const TimelineJob& job) { return timeline_of(runner, job); });
  serve_searches(jobs, runner, driver);
  serve_experiments(jobs, runner);
  serve_measurements(jobs, runner);
  guard::install({kMemoryCap, false});
  send(kWorkerChannel, Description{.contract = runner.target().contract,
                                   .has_checker = target.entry.check != nullptr,
                                   .has_usable_size = target.entry.usable_size != nullptr,
                                   .branches = coverage::listed_blocks()});
  while (const std::optional<Envelope> job = receive_envelope(kWorkerChannel)) {
    guard::set_deadline(0);
    send_envelope(kWorkerChannel, jobs.answer(*job));
  }
  _exit(0);
} catch (const std::exception& error) {
  send(kWorkerChannel, Refusal{error.what()});
  _exit(0);
}

// Code with 4-byte pointers can only reach a stack, errno and libc blocks below 4 GiB.
void serve_below_4_gib() {
  void* stack =
      mmap(reinterpret_cast<void*>(kLowStackAddress), kLowStackSize, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  if (stack == MAP_FAILED) {
    send(kWorkerChannel, Refusal{std::string("no stack below 4 GiB: ") + std::strerror(errno)});
    return;
  }
  mallopt(M_MMAP_MAX, 0);
  low_errno = static_cast<int*>(stack) + kLowStackSize / sizeof(int) - 1;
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
  use_the_usual_stack();
  const std::optional<Envelope> message = receive_envelope(kWorkerChannel);
  if (!message) {
    std::fputs("This program is a part of the heapwright command, which starts it.\n", stderr);
    return 2;
  }
  first_job = unseal<DescribeJob>(*message);
  worker_setup = setup;
  if (first_job.contract.pointer_bits == 32) {
    serve_below_4_gib();
  } else {
    serve();
  }
  return 1;
}

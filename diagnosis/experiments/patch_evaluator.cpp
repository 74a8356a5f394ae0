#include "diagnosis/experiments/patch_evaluator.hpp"

#include <unistd.h>

#include <algorithm>

#include "diagnosis/explain/probes.hpp"
#include "diagnosis/structure/inference.hpp"
#include "support/random.hpp"

namespace heapwright {
namespace {

// What the harness's own work comes to, in steps.
constexpr std::uint64_t kStepsOfARun = 1500;
constexpr std::uint64_t kStepsOfACall = 40;
constexpr std::uint64_t kStepsOfTheRules = 500;
constexpr std::uint64_t kBytesOfAStep = 128;
constexpr std::uint64_t kStepsOfAFork = 400'000;
// A repair may send a call into a loop of code that is not traced, which only the clock can end.
constexpr std::uint32_t kTicksOfARepairedCall = 4;
constexpr std::uint64_t kStepsOfATick = 2'500'000;
constexpr unsigned kRunsToTrust = 4;

int lowest_free_file() {
  const int file = dup(STDIN_FILENO);
  close(file);
  return file;
}

// Any heap has room for it, so a repair that refuses it has only broken the heap.
bool starts_with_an_easy_request(const Sequence& calls) {
  constexpr std::uint64_t kEasySize = 16;
  const auto first = std::ranges::find_if(
      calls, [](const Call& call) { return call.op != Op::kDirt && call.op != Op::kBase; });
  return first != calls.end() && first->op == Op::kMalloc && first->size > 0 &&
         first->size <= kEasySize;
}

// Only what the next call reaches is to count. A repeat judges all that came before it, with init.
void narrow_reach_to(const Call& next, std::vector<std::uint8_t>& earlier) {
  for (std::size_t site = 0; site < earlier.size(); ++site) {
    earlier[site] |= tracer.reached[site];
    tracer.reached[site] = next.op == Op::kRepeat ? earlier[site] : 0;
  }
}

}  // namespace

PatchEvaluator::PatchEvaluator(Runner& runner, const SiteTable& table)
    : runner_(runner), table_(table), forks_(runner.target().contract.isolated) {
  tracer.attach(table, runner.executor().memory());
  tracer.uses_libc_heap = runner.target().contract.isolated;
}

void PatchEvaluator::try_without_forks(const Sequence& calls) {
  if (!forks_) return;
  forks_ = !runner_.in_child([&] {
    const int free_file = lowest_free_file();
    const Observation first = observe_here(calls, {});
    for (unsigned count = 0; count < kRunsToTrust; ++count) {
      const Observation again = observe_here(calls, {});
      if (again.reached != first.reached || again.conduct.addresses != first.conduct.addresses ||
          again.conduct.failed != first.conduct.failed)
        return false;
    }
    return lowest_free_file() == free_file;
  });
}

bool PatchEvaluator::breaks_a_rule() const {
  return layout && runner_.executor().is_ready() &&
         read_heap(*layout, image_of(runner_.executor())).breach;
}

Observation PatchEvaluator::observe_here(const Sequence& calls, const Tracer::Run& run) {
  Executor& executor = runner_.executor();
  const Contract& contract = executor.target().contract;
  Observation seen;
  Conduct& conduct = seen.conduct;
  tracer.begin(run);
  RunOptions limited = options;
  limited.keeps_pages = true;
  if (run.repair != nullptr) limited.most_ticks = kTicksOfARepairedCall;
  if (run.stops_at_harm && limited.own_checker != Checking::kNever)
    limited.own_checker = Checking::kAlways;
  executor.begin(limited);
  Share grows;
  std::vector<std::uint8_t> earlier(run.stops_at_harm ? tracer.reached.size() : 0);
  // A failing test ends at its breach, so with a repair it is enough to look at the end.
  const bool stops_at_breach =
      failure_of_a_breach && run.repair == nullptr && run.recording == nullptr;
  std::optional<std::size_t> breach;
  for (const Call& call : calls) {
    const std::uint64_t heap_before = executor.memory().heap().size();
    if (run.stops_at_harm) narrow_reach_to(call, earlier);
    const std::uint64_t writes = tracer.writes();
    const bool frees = frees_block(call) && executor.model().find(call.slot) != nullptr;
    if (!executor.step(call)) break;
    if (stops_at_breach && breaks_a_rule()) {
      breach = static_cast<std::size_t>(&call - calls.data());
      break;
    }
    // A free that writes nothing breaks no rule that could have been inferred.
    if (run.stops_at_harm &&
        (breaks_a_rule() || (seeks_a_leak && frees && tracer.writes() == writes)))
      break;
    if (!requests_memory(call)) continue;
    if (2 * (&call - calls.data()) >= std::ssize(calls))
      grows.add(executor.memory().heap().size() > heap_before);
    conduct.nulls += executor.last_address() == 0 ? 1U : 0U;
    conduct.addresses = mixed(conduct.addresses, executor.last_address());
  }
  const Level level = executor.level();
  seen.outcome = executor.finish();
  conduct.is_disordered =
      !seen.outcome.failure && seen.outcome.complete && run.repair != nullptr && breaks_a_rule();
  if (breach || (failure_of_a_breach && conduct.is_disordered)) {
    Failure& failure = seen.outcome.failure.emplace(*failure_of_a_breach);
    failure.call = breach.value_or(calls.size() - 1);
    failure.level = level;
  }
  conduct.failed = seen.outcome.failure.has_value();
  conduct.passed = !conduct.failed && seen.outcome.complete;
  conduct.hoards = grows.is_usual() && contract.ops.has(Op::kRepeat);
  conduct.has_no_heap =
      conduct.nulls != 0 && (seen.outcome.calls == 0 ||
                             (seen.outcome.granted == 0 && starts_with_an_easy_request(calls)));
  const Range heap = executor.memory().heap();
  conduct.footprint = std::max(executor.highest_end(), heap.begin) - heap.begin;
  // Or a repair that grows the heap at every turn would seem to cost nothing.
  if (contract.grows() && !contract.is_in_pieces()) conduct.footprint += seen.outcome.heap_bytes;
  seen.reached = tracer.reached;
  seen.steps = tracer.steps() + kStepsOfARun + kStepsOfACall * seen.outcome.calls +
               std::min(heap.size(), contract.has_pool() ? 2 * kMiB : 32 * kMiB) / kBytesOfAStep;
  if (stops_at_breach) seen.steps += kStepsOfTheRules * seen.outcome.calls;
  if (conduct.failed && seen.outcome.failure->kind == Kind::kHang &&
      guard::last_interruption().cause == guard::Cause::kTime)
    seen.steps += kTicksOfARepairedCall * kStepsOfATick;
  seen.longest_call = tracer.steps_of_longest_call();
  return seen;
}

Observation PatchEvaluator::observe(const Test& test, const Repair& repair,
                                    std::uint64_t timeout_factor) {
  Observation seen = observe(
      test.calls, {.repair = &repair, .steps_of_a_call = timeout_factor * test.steps_of_a_call});
  if (seen.conduct.has_no_heap && !test.conduct.has_no_heap) seen.conduct.passed = false;
  return seen;
}

Observation PatchEvaluator::observe(const Sequence& calls, const Tracer::Run& run) {
  const bool forks = forks_ && run.recording == nullptr;
  Observation seen =
      forks ? runner_.in_child([&] { return observe_here(calls, run); }) : observe_here(calls, run);
  seen.reached.resize(table_.sites.size());
  spent_ += seen.steps + (forks ? kStepsOfAFork : 0);
  return seen;
}

}  // namespace heapwright

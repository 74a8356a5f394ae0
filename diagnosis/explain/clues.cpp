#include "diagnosis/explain/clues.hpp"

#include <fmt/core.h>

#include <map>

#include "allocator/align.hpp"
#include "diagnosis/explain/race.hpp"
#include "diagnosis/explain/write_trap.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// The longest distance from NULL or MAP_FAILED at which an allocator is taken to have used one.
constexpr std::uint64_t kNearFailure = 64 * kMiB;

class Narrator {
 public:
  Narrator(Runner& runner, const ExplainJob& job)
      : runner_(runner), executor_(runner.executor()), job_(job) {}

  std::vector<Clue> tell(std::uint64_t damaged_byte) {
    std::optional<WriteTrap> trap;
    if (damaged_byte != 0 && !runner_.target().reports_accesses) trap.emplace(damaged_byte);
    environment->events = &events_;
    executor_.client().observers.trap = trap ? &*trap : nullptr;
    const std::optional<Failure> failure = runner_.run_here(job_.calls, job_.options).failure;
    if (!failure) return {};
    for (const EventLog::Event& event : events_.switches)
      clues_.push_back({ClueKind::kSwitch, event.line, event.text, event.stack, event.thread});
    if (is_latent(failure->kind)) {
      for (const Side& side : failure->sides)
        add(side.call, side.text, side.stack,
            &side == failure->sides.data() ? ClueKind::kCause : ClueKind::kOtherSide);
      return clues_;
    }

    for (const EventLog::Event& holder : events_.holders)
      add(holder.line, fmt::format("thread {} {}", holder.thread, holder.text), holder.stack);
    if (events_.holders.empty()) {
      for (Clue& clue : clues_to_race(events_, executor_.steps()))
        clues_.push_back(std::move(clue));
    }
    if (failure->kind == Kind::kUnboundedGrowth && failure->stack.empty()) tell_of_growth();
    if (!events_.refusals.empty()) tell_of_refusal(events_.refusals.back(), *failure);
    if (trap && !trap->last_write().stack.empty())
      add(trap->last_write().line, "", trap->last_write().stack, ClueKind::kBadWrite);
    return clues_;
  }

 private:
  void add(std::size_t line, std::string text, Stack stack, ClueKind kind = ClueKind::kCause) {
    clues_.push_back({kind, line, std::move(text), std::move(stack)});
  }

  // A pointer near MAP_FAILED has one bit set that no pointer near NULL has.
  bool has_used_map_failed(const Failure& failure) const {
    const auto is_near = [](std::uint64_t address) {
      return address + kNearFailure < 2 * kNearFailure && address % 4 == 3;
    };
    const bool crashed = failure.kind == Kind::kCrash;
    return is_near(crashed ? guard::last_interruption().address : executor_.last_address());
  }

  // The result was dropped in the innermost function that led both to the refusal and to the crash.
  void tell_of_refusal(const EventLog::Event& refusal, const Failure& failure) {
    const std::string refused = fmt::format("{} was refused", name_of(refusal.request));
    if (has_used_map_failed(failure))
      return add(refusal.line, refused + ", and MAP_FAILED taken for memory, at", refusal.stack);
    if (failure.kind == Kind::kNotZero && refusal.request == Request::kMadvise)
      return add(refusal.line, refused + ", so the pages kept their bytes, at", refusal.stack);
    const guard::Interruption& stop = guard::last_interruption();
    const bool has_faulted = failure.kind == Kind::kCrash && stop.code == SIGSEGV;
    Stack stack = refusal.stack;
    if (has_faulted && refusal.line == failure.call &&
        stop.address + kNearFailure < 2 * kNearFailure) {
      const auto outermost =
          std::mismatch(stack.rbegin(), stack.rend(), failure.stack.rbegin(), failure.stack.rend());
      if (outermost.first != stack.rend() && outermost.second != failure.stack.rend()) {
        stack.erase(stack.begin(), std::prev(outermost.first.base()));
        return add(refusal.line, refused + ", and nothing checked the result of the call at",
                   stack);
      }
    }
    const bool is_unusable = has_faulted || failure.kind == Kind::kTooShort;
    if (is_unusable && refusal.request == Request::kMprotect)
      return add(refusal.line, refused + ", and the pages used all the same, at", stack);
    add(refusal.line, refused + " at", stack, ClueKind::kLastWrite);
  }

  void tell_of_growth() {
    std::map<Stack, std::uint64_t> cut;
    std::map<Stack, std::uint64_t> made;
    for (const auto& [begin, mapping] : environment->memory.kernel().mappings().all()) {
      if (mapping.made.round == 0 || mapping.made.stack == nullptr) continue;
      // The harness's own frames differ between rounds.
      Stack stack = *(mapping.cut.stack != nullptr ? mapping.cut : mapping.made).stack;
      if (const Image* image = runner_.target().image)
        std::erase_if(stack, [image](std::uint64_t pc) { return !image->holds(pc); });
      (mapping.cut.stack != nullptr ? cut : made)[stack] += mapping.end - begin;
    }
    const auto largest = [](const std::map<Stack, std::uint64_t>& sites) {
      return *std::ranges::max_element(sites, {}, [](const auto& site) { return site.second; });
    };
    const std::size_t line = job_.calls.size() - 1;
    if (!cut.empty() && (made.empty() || largest(cut).second > largest(made).second))
      return add(line, "a part of each mapping is left behind at", largest(cut).first);
    const std::uint64_t destructor = environment->services.last_destructor();
    if (!contains(job_.calls, Op::kThreadExit) || destructor == 0) return;
    if (const std::uint64_t pc = last_step_of_a_short_end())
      return add(line, "a thread's end gives nothing back after", {pc}, ClueKind::kThreadEnd);
    add(line, "a thread's end does not give it back in", {destructor}, ClueKind::kThreadEnd);
  }

  // A destructor that hardly does anything has left early, and what it lacks belongs there.
  std::uint64_t last_step_of_a_short_end() const {
    constexpr std::size_t kFewSteps = 4;
    std::vector<std::uint64_t> pcs;
    for (const Step& step : executor_.steps()) {
      const bool is_of_end =
          step.line < job_.calls.size() && job_.calls[step.line].op == Op::kThreadExit;
      if (is_of_end) pcs.push_back(step.pc);
    }
    return pcs.empty() || pcs.size() > kFewSteps ? 0 : pcs.back();
  }

  Runner& runner_;
  Executor& executor_;
  const ExplainJob& job_;
  EventLog events_;
  std::vector<Clue> clues_;
};

}  // namespace

void add_system_clues(Runner& runner, const ExplainJob& job, Explanation& explanation) {
  const Target& target = runner.target();
  if (!explanation.outcome.failure || contains(job.calls, Op::kThreads)) return;
  const Failure& failure = *explanation.outcome.failure;
  const std::uint64_t damaged_byte =
      failure.kind != Kind::kOverlap && !is_latent(failure.kind) ? failure.address : 0;
  for (Clue& clue : runner.in_child([&] { return Narrator(runner, job).tell(damaged_byte); }, true))
    explanation.clues.push_back(std::move(clue));

  if (!target.contract.replaces_malloc || target.image == nullptr) return;
  if (failure.kind == Kind::kUsableSize)
    explanation.clues.push_back({ClueKind::kLastWrite,
                                 failure.call,
                                 "the usable size comes from",
                                 {reinterpret_cast<std::uint64_t>(target.entry.usable_size)}});
  if (failure.call >= job.calls.size()) return;
  if (const std::uint64_t entry = target.function_for(job.calls[failure.call].op))
    explanation.clues.push_back({ClueKind::kDecision, failure.call, "", {entry}});
}

}  // namespace heapwright

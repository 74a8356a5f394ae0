#include <fmt/core.h>

#include "findings/program/plan.hpp"

namespace heapwright {
namespace {

// How many steps are tried for each pause, by the number of pauses.
constexpr std::array<unsigned, 4> kStepsTried{1, 400, 40, 12};
constexpr unsigned kStepsTriedInRounds = 8;

bool is_setting(Op op) { return op == Op::kLimit || op == Op::kRefuse || op == Op::kProcessors; }
bool runs_alone(Op op) { return op == Op::kInit || op == Op::kRepeat; }

const char* action_of(Op op) {
  if (op == Op::kThread) return "HW_GO_ON";
  if (op == Op::kThreadExit) return "HW_EXIT";
  if (op == Op::kFork) return "HW_FORK";
  if (op == Op::kForkParent) return "HW_FORK_PARENT";
  return is_setting(op) ? "HW_SET" : runs_alone(op) ? "HW_ALONE" : "HW_CALL";
}

}  // namespace

TemplateValues schedule_values(const ProgramPlan& plan) {
  std::string turns;
  std::string cases;
  std::uint64_t thread = 1;
  std::uint64_t threads = 1;
  std::uint64_t pause = 0;
  std::size_t pauses = 0;
  bool awaits_first_call = plan.contract.replaces_malloc && plan.linkage.prefix.empty();
  std::array<bool, kMaxNamedThreads + 1> is_paused{};
  for (std::size_t index = plan.first_call; index < plan.calls.size(); ++index) {
    const Call& call = plan.calls[index];
    awaits_first_call = awaits_first_call && !requests_memory(call);
    if (is_switch(call) && std::exchange(awaits_first_call, false)) {
      turns += "  {1, HW_CALL, 0, 0},\n";
      cases += fmt::format("    case 0: if (!hw_round) calloc(1, {}); break; // pthread_create's\n",
                           kBytesOfAThreadRecord);
    }
    if (call.op == Op::kPause) pause = call.size;
    if (call.op == Op::kThread) thread = std::clamp<std::uint64_t>(call.size, 1, kMaxNamedThreads);
    if (runs_alone(call.op)) thread = 1;
    threads = std::max(threads, thread);
    if (call.op == Op::kPause || (call.op == Op::kThread && !is_paused[thread])) continue;
    const std::uint64_t step = is_setting(call.op) ? 0 : std::exchange(pause, 0);
    turns += fmt::format("  {{{}, {}, {}, {}}},\n", thread, action_of(call.op), index + 1, step);
    if (const std::string text = statement_at(plan, index); !text.empty())
      cases += fmt::format("    case {}: {} break;\n", index + 1, text);
    if (!is_setting(call.op)) is_paused[thread] = step != 0;
    if (step != 0) ++pauses;
  }
  const bool is_repeated = contains(plan.calls, Op::kRepeat);
  const std::size_t varied = std::min(pauses, is_repeated ? 1 : kStepsTried.size() - 1);
  const unsigned steps = is_repeated ? kStepsTriedInRounds : kStepsTried[varied];
  unsigned attempts = 1;
  for (std::size_t count = 0; count < varied; ++count) attempts *= steps;
  return {{"TURNS", turns},
          {"CASES", cases},
          {"THREADS", threads},
          {"STEPS", steps},
          {"ATTEMPTS", attempts}};
}

}  // namespace heapwright

#include <fmt/core.h>

#include "findings/program/plan.hpp"

namespace heapwright {
namespace {

// How many steps are tried for each pause, by the number of pauses.
constexpr std::array<unsigned, 4> kStepsTried{1, 400, 40, 12};
constexpr unsigned kStepsTriedInRounds = 8;

const char* action_of(Op op) {
  if (op == Op::kThread) return "HW_GO_ON";
  if (op == Op::kThreadExit) return "HW_EXIT";
  if (op == Op::kFork) return "HW_FORK";
  if (op == Op::kForkParent) return "HW_FORK_PARENT";
  if (op == Op::kInit || op == Op::kRepeat) return "HW_ALONE";
  return sets_heap_up({op}) ? "HW_SET" : "HW_CALL";
}

}  // namespace

TemplateValues schedule_values(const ProgramPlan& plan) {
  std::string turns;
  std::string cases;
  std::uint64_t threads = 1;
  std::size_t pauses = 0;
  const auto first_switch = std::ranges::find_if(plan.calls, is_switch);
  bool owes_calloc = plan.contract.replaces_malloc && plan.linkage.prefix.empty() &&
                     first_switch < std::ranges::find_if(plan.calls, requests_memory);
  for (const auto& [thread, step, call, line] : turns_of(plan.calls)) {
    if (line < plan.first_call) continue;
    if (&plan.calls[line] >= std::to_address(first_switch) && std::exchange(owes_calloc, false)) {
      turns += "  {1, HW_CALL, 0, 0},\n";
      cases += fmt::format("    case 0: if (!hw_round) calloc(1, {}); break; // pthread_create's\n",
                           kBytesOfAThreadRecord);
    }
    threads = std::max(threads, thread);
    turns += fmt::format("  {{{}, {}, {}, {}}},\n", thread, action_of(call.op), line + 1, step);
    if (const std::string text = statement_at(plan, line); !text.empty())
      cases += fmt::format("    case {}: {} break;\n", line + 1, text);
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

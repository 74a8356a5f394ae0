#include "campaign/budget_scheduler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace heapwright {
namespace {

// Of a slot's time and of all calls, in the order of Engine. Most need far less time than this.
constexpr std::array<double, 7> kShares{0.5, 0.3, 0.1, 0.15, 0.2, 0.35, 0.5};
// Of the sweeps' share, for each level.
constexpr std::array<double, 3> kLevelShares{0.6, 0.2, 0.2};
constexpr double kTimeKeptForFuzzing = 0.2;
constexpr double kLongestExhaustiveSearch = 600;

// A first turn is this share of its task's allowance, and this long at most. Most allocators get
// through all of the `core` sweeps in theirs, so that those findings come first.
constexpr double kQuickShare = 0.25;
constexpr double kQuickSeconds = 0.25;
constexpr double kQuickSecondsOfCore = 1;
constexpr double kQuickShareOfFuzzing = 0.05;

double share_of(Engine engine) { return kShares[static_cast<std::size_t>(engine)]; }

// An engine that starts afresh in each turn gets only two: a quick one and a long one.
bool starts_afresh(Engine engine) { return engine == Engine::kExhaustive; }

Allowance scaled(const Allowance& allowance, double factor) {
  return {allowance.seconds * factor, allowance.calls * factor};
}

}  // namespace

BudgetScheduler::BudgetScheduler(const SearchPlan& plan, unsigned slot) : plan_(plan) {
  unsigned number = 0;
  for (const Engine engine : plan.engines) {
    if (engine == Engine::kFuzzer || number++ % plan.jobs != slot) continue;
    if (engine != Engine::kSweeps) {
      tasks_.push_back({engine, plan.level, allowance_for(engine)});
      continue;
    }
    const std::size_t levels = static_cast<std::size_t>(plan.level) + 1;
    const double shares = std::accumulate(kLevelShares.begin(), kLevelShares.begin() + levels, 0.0);
    for (std::size_t level = 0; level < levels; ++level)
      tasks_.push_back({engine, static_cast<Level>(level),
                        scaled(allowance_for(engine), kLevelShares[level] / shares)});
  }
}

Allowance BudgetScheduler::allowance_for(Engine engine) const {
  double all_shares = 0;
  for (const Engine other : plan_.engines) all_shares += share_of(other);
  Allowance allowance{HUGE_VAL, HUGE_VAL};
  if (plan_.max_calls != UINT64_MAX)
    allowance.calls = static_cast<double>(plan_.max_calls) * share_of(engine) / all_shares;
  if (!plan_.is_timed()) return allowance;
  allowance.seconds = plan_.seconds * (engine == *plan_.engines.rbegin() ? 1 : share_of(engine));
  if (engine == Engine::kExhaustive)
    allowance.seconds = std::min(allowance.seconds, kLongestExhaustiveSearch);
  return allowance;
}

Allowance BudgetScheduler::fuzzing() const {
  const Allowance all = allowance_for(Engine::kFuzzer);
  return {all.seconds, all.calls / plan_.jobs};
}

Allowance BudgetScheduler::quick_fuzzing() const {
  const Allowance quick = scaled(fuzzing(), kQuickShareOfFuzzing);
  return {std::min(quick.seconds, kQuickSeconds), quick.calls};
}

bool BudgetScheduler::is_quick_pass_over() const {
  return std::ranges::count(tasks_, 0U, &Task::turns) == 0;
}

Allowance BudgetScheduler::length_of_turn(const Task& task, double seconds_left) const {
  if (starts_afresh(task.engine) && (task.turns > 0 || !plan_.is_timed())) {
    const auto rivals = std::ranges::count_if(tasks_, [&](const Task& other) {
      return &other != &task && !other.is_finished && other.used < 1;
    });
    const Allowance rest = scaled(task.allowance, std::max(1 - task.used, kQuickShare));
    return {std::min(rest.seconds, seconds_left / (rivals > 0 ? 2 : 1)), rest.calls};
  }
  // Calls cannot run out while another engine waits, so they need no turns.
  if (!plan_.is_timed()) return task.allowance;
  const bool is_core_sweep = task.engine == Engine::kSweeps && task.level == Level::kCore;
  const double quick = std::min(task.allowance.seconds * kQuickShare,
                                is_core_sweep ? kQuickSecondsOfCore : kQuickSeconds);
  const double seconds = std::ldexp(quick, static_cast<int>(task.turns));
  return {task.turns == 0 ? seconds : std::min({seconds, task.allowance.seconds, seconds_left}),
          task.allowance.calls * (1 - std::min(task.used, 1.0))};
}

std::optional<Turn> BudgetScheduler::next(double elapsed) {
  const double kept = plan_.engines.contains(Engine::kFuzzer) ? kTimeKeptForFuzzing : 0;
  const double seconds_left = plan_.is_timed() ? plan_.seconds * (1 - kept) - elapsed : HUGE_VAL;
  const auto wants_turn = [&](const Task& task) {
    if (task.turns == 0) return true;
    if (task.is_finished || seconds_left <= 0 || !plan_.is_timed()) return false;
    if (starts_afresh(task.engine)) return task.turns == 1;
    return task.used < 1 || (!task.has_had_minimum && plan_.max_calls == UINT64_MAX);
  };
  const auto urgency = [](const Task& task) {
    return std::tuple(task.turns > 0, task.turns > 0 && task.has_had_minimum,
                      task.turns > 0 && starts_afresh(task.engine), task.used);
  };
  Task* chosen = nullptr;
  for (Task& task : tasks_) {
    if (wants_turn(task) && (chosen == nullptr || urgency(task) < urgency(*chosen))) chosen = &task;
  }
  if (chosen == nullptr) return std::nullopt;
  return Turn{chosen, length_of_turn(*chosen, seconds_left)};
}

void BudgetScheduler::charge(Task& task, const Allowance& spent, bool has_yielded) {
  const double time = spent.seconds / task.allowance.seconds * (has_yielded ? 0.5 : 1);
  task.used += std::max(time, spent.calls / task.allowance.calls);
  ++task.turns;
}

}  // namespace heapwright

// Shares a slot's budget between the engines that come to an end.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "findings/finding/tally.hpp"
#include "fuzz/sequences/search_options.hpp"
#include "support/files.hpp"

namespace heapwright {

struct SearchPlan : SearchOptions {
  unsigned jobs = 2;
  std::uint64_t shard = 0;
  std::set<Engine> engines;
  fs::path corpus;  // where libFuzzer keeps what it finds
};

// Seconds and calls, either of which may be endless.
struct Allowance {
  double seconds = 0;
  double calls = 0;
};

// An engine, or one level of the sweeps.
struct Task {
  Engine engine = Engine::kSweeps;
  Level level = Level::kCore;
  Allowance allowance{};
  double used = 0;  // of that, as a share
  unsigned turns = 0;
  bool is_finished = false;
  bool has_had_minimum = false;
};

struct Turn {
  Task* task;
  Allowance allowance;
};

// Every task first has a short turn. Then the one that has used least of its allowance goes next,
// for twice as long each time, so that no slow engine can keep another from running.
class BudgetScheduler {
 public:
  BudgetScheduler(const SearchPlan& plan, unsigned slot);

  // Nothing once what is left of the budget is libFuzzer's. `elapsed` is of the whole search.
  std::optional<Turn> next(double elapsed);

  // A turn that reached new branches or found a fault costs its task half.
  static void charge(Task& task, const Allowance& spent, bool has_yielded);

  bool is_quick_pass_over() const;
  // Of one slot's libFuzzer.
  Allowance fuzzing() const;
  Allowance quick_fuzzing() const;

 private:
  Allowance allowance_for(Engine engine) const;
  Allowance length_of_turn(const Task& task, double seconds_left) const;

  const SearchPlan& plan_;
  std::vector<Task> tasks_;
};

}  // namespace heapwright

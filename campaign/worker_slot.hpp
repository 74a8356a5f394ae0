#pragma once

#include <deque>

#include "campaign/budget_scheduler.hpp"
#include "campaign/search.hpp"
#include "fuzz/sequences/search_space.hpp"
#include "subjects/subject/worker_client.hpp"

namespace heapwright {

// One worker's part of a search: its share of the engines that end, in turns, and then libFuzzer.
class WorkerSlot {
 public:
  WorkerSlot(Search& search, unsigned index);
  void run();

 private:
  // What is left of a turn.
  struct Budget {
    Clock::time_point end;
    std::uint64_t calls;
  };
  struct WaitingTrace {
    fs::path file;
    unsigned attempts = 0;
  };

  void begin_turn(Engine engine, const Allowance& allowance);
  void take_turn(const Turn& turn);
  bool has_had_minimum(const Task& task) const;
  bool has_budget() const;
  double seconds_left() const;
  SearchOptions next_options() const;
  template <typename... Facts>
  void post(const Facts&... facts);
  void record(const Progress& progress);
  void hear(const Envelope& news);
  template <typename Job>
  std::optional<Searched> submit(Job job);
  bool examine(const Sequence& calls, double share_of_time = 1);

  // Each returns whether its engine has come to its end.
  bool run_engine(const Task& task);
  bool run_sweeps(Level level);
  bool run_traces();
  bool run_corpus();
  bool run_properties();
  bool cover(TurnJob::Source source);

  void finish_cut_sweeps(Level level);
  void try_fuzzer();
  void run_fuzzer();

  Search& search_;
  const SearchPlan& plan_;
  unsigned index_;
  Subject subject_;
  SearchSpace space_;
  BudgetScheduler scheduler_;
  std::optional<Worker> worker_;
  std::uint64_t jobs_sent_ = 0;
  std::uint64_t spent_ = 0;  // calls, in all turns

  Engine engine_ = Engine::kSweeps;
  Budget budget_{};
  bool has_yielded_ = false;

  // Where each engine goes on.
  std::map<Level, Swept> swept_;
  std::optional<std::deque<WaitingTrace>> traces_;
  std::size_t finished_traces_ = 0;
  std::size_t next_input_ = 0;
  unsigned properties_ = 0;
};

}  // namespace heapwright

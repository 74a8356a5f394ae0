#pragma once

#include "campaign/search.hpp"
#include "fuzz/search_space.hpp"
#include "subjects/worker_client.hpp"

namespace heapwright {

// One worker's part of a search: its share of the engines that end, and then libFuzzer.
class Lane {
 public:
  Lane(Search& search, unsigned index);

  void run();

 private:
  // What is left of an engine's share of the budget.
  struct Budget {
    Clock::time_point end;
    std::uint64_t calls;
  };

  void run_stage(Engine engine);
  Budget budget_for(Engine engine) const;
  bool has_budget() const;
  double seconds_left() const;
  SearchOptions next_options() const;
  void record(const Progress& progress);
  void hear(const Envelope& news);
  template <typename Job>
  std::optional<Searched> submit(Job job);
  bool examine(const Sequence& calls, double share_of_time = 1);
  void run_traces();
  void run_corpus();
  void run_properties();
  void run_fuzzer();

  Search& search_;
  const SearchPlan& plan_;
  unsigned index_;
  Subject subject_;
  SearchSpace space_;
  std::optional<Worker> worker_;
  Engine engine_ = Engine::kSweeps;
  Budget budget_{};
  std::uint64_t jobs_sent_ = 0;
};

}  // namespace heapwright

// Runs the engines on several workers at once, within one budget.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "campaign/budget_scheduler.hpp"
#include "findings/finding/lead.hpp"
#include "findings/finding/shortfall.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

class Search {
 public:
  Search(const Subject& subject, SearchPlan plan);
  ~Search();
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // Waits for a lead, `core` ones first. Throws what a worker's thread has thrown.
  std::optional<Lead> next_lead(Seconds timeout);
  // True once all workers are done and all leads taken.
  bool is_over() const;
  Tally tally() const;
  std::vector<Shortfall> shortfalls() const;
  double elapsed() const { return Seconds(Clock::now() - start_).count(); }

 private:
  friend class WorkerSlot;

  void record(Engine engine, const Progress& progress);
  void record(Engine engine, Found found);
  void note(Engine engine, std::string text);
  void run_slot(unsigned index);
  void stop_slots();
  void record(Level level, const Swept& swept);
  // Tells the task whether it has had its minimum.
  void end_turn(Task& task);
  bool has_had_leads() const;
  std::deque<Lead>::iterator ready_lead();

  const Subject& subject_;
  const SearchPlan plan_;
  const Clock::time_point start_ = Clock::now();
  std::atomic<bool> stopped_ = false;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Lead> leads_;
  Tally tally_;
  bool has_had_leads_ = false;
  Level swept_level_;
  unsigned running_;
  std::exception_ptr error_;
  std::vector<std::thread> threads_;
};

}  // namespace heapwright

// Runs the engines on several workers at once, within one budget.
//
// Each worker slot posts what it has done as entries. With a time limit they take effect at once.
// Without one they are applied in the order of the calls that their slots had spent, and only up to
// the next lead. Leads and tallies then do not depend on which thread was faster.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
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

  // Goes on under another contract, with what is left of the budget. The leads that wait are kept,
  // and the oracles need their turns anew. Returns the time from which leads are of the new one.
  double restart(const Subject& subject);
  // Waits for a lead, `core` ones first. Throws what a worker's thread has thrown.
  std::optional<Lead> next_lead(Seconds timeout);
  // True once all workers are done and all leads taken.
  bool is_over() const;
  Tally tally() const;
  std::vector<Shortfall> shortfalls() const;
  double elapsed() const { return Seconds(Clock::now() - start_).count(); }

 private:
  friend class WorkerSlot;

  // Changes the members that `mutex_` guards.
  using Change = std::function<void(Search&)>;
  struct Entry {
    std::uint64_t spent;
    Change change;
  };

  void post(unsigned slot, std::uint64_t spent, Change change);
  bool apply_next_entry();
  void record(Engine engine, const Progress& progress);
  void record(const Lead& lead);
  void record(Engine engine, const std::string& note);
  void record(const Task& task);  // after each of its turns
  void record(Level level, const Swept& swept);
  void start_slots();
  void run_slot(unsigned index);
  void stop_slots();
  std::deque<Lead>::iterator ready_lead();

  // These three change only while no slot runs.
  Subject subject_;
  SearchPlan plan_;
  ProbeCounts least_work_;
  const Clock::time_point start_ = Clock::now();
  std::atomic<bool> stopped_ = false;
  std::atomic<bool> has_had_leads_ = false;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Lead> leads_;
  Tally tally_;
  std::uint64_t spent_ = 0;  // of the plan's calls
  Level swept_level_;
  // Yet to be applied, of each slot that has not ended.
  std::map<unsigned, std::deque<Entry>> entries_;
  std::exception_ptr error_;
  std::vector<std::thread> threads_;
};

}  // namespace heapwright

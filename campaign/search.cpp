#include "campaign/search.hpp"

#include <algorithm>
#include <system_error>

#include "campaign/worker_slot.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

SearchPlan suited_to(const Subject& subject, SearchPlan plan) {
  if (!subject.contract.ops.has(Op::kThread) && plan.engines.size() > 1)
    plan.engines.erase(Engine::kSchedules);
  return plan;
}

}  // namespace

Search::Search(const Subject& subject, SearchPlan plan)
    : subject_(subject),
      plan_(suited_to(subject, std::move(plan))),
      swept_level_(plan_.engines.contains(Engine::kSweeps) ? Level::kCore : Level::kEdge),
      running_(plan_.jobs) {
  try {
    for (unsigned index = 0; index < plan_.jobs; ++index)
      threads_.emplace_back([this, index] { run_slot(index); });
  } catch (const std::system_error& error) {
    stop_slots();
    throw InputError("cannot start a thread for each job: " + error.code().message());
  }
}

Search::~Search() { stop_slots(); }

void Search::run_slot(unsigned index) {
  std::exception_ptr error;
  try {
    WorkerSlot(*this, index).run();
  } catch (const Interrupted&) {
    stopped_ = true;
  } catch (...) {
    error = std::current_exception();
  }
  const std::scoped_lock lock(mutex_);
  if (error) error_ = error;
  --running_;
  changed_.notify_all();
}

void Search::stop_slots() {
  stopped_ = true;
  for (std::thread& thread : threads_) thread.join();
}

// A lead waits until the sweeps of the levels before its own have had their first turn.
std::deque<Lead>::iterator Search::ready_lead() {
  const auto first =
      std::min_element(leads_.begin(), leads_.end(),
                       [](const Lead& one, const Lead& other) { return one.level < other.level; });
  const bool must_wait = first != leads_.end() && first->level > swept_level_ && running_ > 0;
  return must_wait ? leads_.end() : first;
}

std::optional<Lead> Search::next_lead(Seconds timeout) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, timeout,
                    [this] { return ready_lead() != leads_.end() || running_ == 0 || error_; });
  const auto ready = ready_lead();
  if (ready == leads_.end()) {
    if (error_) std::rethrow_exception(error_);
    return std::nullopt;
  }
  Lead lead = std::move(*ready);
  leads_.erase(ready);
  return lead;
}

bool Search::is_over() const {
  const std::scoped_lock lock(mutex_);
  return running_ == 0 && leads_.empty() && !error_;
}

Tally Search::tally() const {
  const std::scoped_lock lock(mutex_);
  return tally_;
}

void Search::record(Engine engine, const Progress& progress) {
  const std::scoped_lock lock(mutex_);
  Work& work = tally_.engines[engine];
  work.calls += progress.calls;
  work.sequences += progress.sequences;
  tally_.granted += progress.granted;
  if (is_shorter(progress.refused_again, tally_.refused_again))
    tally_.refused_again = progress.refused_again;
  tally_.branches.insert(progress.new_branches.begin(), progress.new_branches.end());
}

void Search::record(Engine engine, Found found) {
  const std::scoped_lock lock(mutex_);
  if (engine == Engine::kSweeps) swept_level_ = std::max(swept_level_, found.level);
  has_had_leads_ = true;
  leads_.push_back({std::move(found), engine, elapsed()});
  changed_.notify_all();
}

void Search::note(Engine engine, std::string text) {
  const std::scoped_lock lock(mutex_);
  tally_.engines[engine].note = std::move(text);
}

void Search::record(Level level, const Swept& swept) {
  const std::scoped_lock lock(mutex_);
  tally_.sweeps[level] = {std::min(swept.next, swept.boundaries), swept.boundaries};
}

void Search::end_turn(Task& task) {
  const std::scoped_lock lock(mutex_);
  if (task.is_finished && task.engine != Engine::kSweeps) tally_.finished.insert(task.engine);
  task.has_had_minimum = !shortfall_of(tally_, task.engine, task.level);
  if (task.engine == Engine::kSweeps && task.level < Level::kEdge)
    swept_level_ = std::max(swept_level_, static_cast<Level>(static_cast<int>(task.level) + 1));
  changed_.notify_all();
}

bool Search::has_had_leads() const {
  const std::scoped_lock lock(mutex_);
  return has_had_leads_;
}

std::vector<Shortfall> Search::shortfalls() const {
  return shortfalls_of(tally(), plan_.engines, plan_.level);
}

}  // namespace heapwright

#include "campaign/search.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "campaign/least_work.hpp"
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
      swept_level_(plan_.engines.contains(Engine::kSweeps) ? Level::kCore : Level::kEdge) {
  start_slots();
}

double Search::restart(const Subject& subject) {
  stop_slots();
  const double now = elapsed();
  subject_ = subject;
  plan_ = suited_to(subject, plan_);
  if (plan_.max_calls != UINT64_MAX)
    plan_.max_calls -= std::min(plan_.max_calls - 1, std::exchange(spent_, 0));
  tally_.sweeps.clear();
  tally_.finished.clear();
  tally_.probes = {};
  stopped_ = false;
  start_slots();
  return now;
}

void Search::start_slots() {
  least_work_ = least_work(subject_, plan_);
  for (unsigned index = 0; index < plan_.jobs; ++index) entries_[index] = {};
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
  try {
    WorkerSlot(*this, index).run();
  } catch (const Interrupted&) {
    stopped_ = true;
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    error_ = std::current_exception();
  }
  post(index, UINT64_MAX, [index](Search& search) { search.entries_.erase(index); });
}

void Search::post(unsigned slot, std::uint64_t spent, Change change) {
  const std::scoped_lock lock(mutex_);
  plan_.is_timed() ? change(*this) : entries_[slot].push_back({spent, std::move(change)});
  changed_.notify_all();
}

// An entry is only known to be the next once every slot has posted one.
bool Search::apply_next_entry() {
  std::deque<Entry>* first = nullptr;
  for (auto& [slot, entries] : entries_) {
    if (entries.empty()) return false;
    if (first == nullptr || entries.front().spent < first->front().spent) first = &entries;
  }
  if (first == nullptr) return false;
  const Change change = std::move(first->front().change);
  first->pop_front();
  change(*this);
  return true;
}

void Search::stop_slots() {
  stopped_ = true;
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

// A lead waits until the sweeps of the levels before its own have had their first turn.
std::deque<Lead>::iterator Search::ready_lead() {
  const auto first = std::ranges::min_element(leads_, {}, &Lead::level);
  const bool must_wait = first != leads_.end() && first->level > swept_level_ && !entries_.empty();
  return must_wait ? leads_.end() : first;
}

std::optional<Lead> Search::next_lead(Seconds timeout) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, timeout, [this] {
    while (ready_lead() == leads_.end()) {
      if (!apply_next_entry()) return entries_.empty() || error_;
    }
    return true;
  });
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
  return entries_.empty() && leads_.empty() && !error_;
}

Tally Search::tally() const {
  const std::scoped_lock lock(mutex_);
  return tally_;
}

void Search::record(Engine engine, const Progress& progress) {
  Work& work = tally_.engines[engine];
  work.calls += progress.calls;
  work.sequences += progress.sequences;
  spent_ += progress.spent;
  tally_.probes.add(progress.probes);
  tally_.granted += progress.granted;
  tally_.unknown_waits += progress.unknown_waits;
  if (is_shorter(progress.refused_again, tally_.refused_again))
    tally_.refused_again = progress.refused_again;
  tally_.branches.insert(progress.new_branches.begin(), progress.new_branches.end());
}

void Search::record(const Lead& lead) {
  if (lead.engine == Engine::kSweeps) swept_level_ = std::max(swept_level_, lead.level);
  has_had_leads_ = true;
  leads_.push_back(lead);
}

void Search::record(Engine engine, const std::string& note) { tally_.engines[engine].note = note; }

void Search::record(Level level, const Swept& swept) {
  tally_.sweeps[level] = {std::min(swept.next, swept.boundaries) - swept.cut_short.size(),
                          swept.boundaries};
}

void Search::record(const Task& task) {
  if (task.is_finished && task.engine != Engine::kSweeps) tally_.finished.insert(task.engine);
  if (task.engine == Engine::kSweeps && task.level < Level::kEdge)
    swept_level_ = std::max(swept_level_, static_cast<Level>(static_cast<int>(task.level) + 1));
}

std::vector<Shortfall> Search::shortfalls() const {
  const Tally done = tally();
  std::vector<Shortfall> all = shortfalls_of(done, plan_.engines, plan_.level);
  for (std::size_t probe = 0; probe < kProbeNames.size(); ++probe) {
    if (auto shortfall = shortfall_of(done, static_cast<Probe>(probe), least_work_))
      all.push_back(std::move(*shortfall));
  }
  return all;
}

}  // namespace heapwright

#include "campaign/worker_slot.hpp"

#include <fmt/core.h>
#include <cmath>

#include "campaign/campaign.hpp"
#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "props/heap_machine.hpp"
#include "support/installation.hpp"
#include "support/interrupt.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr unsigned kPropertyCases = 200;
constexpr unsigned kAttemptsAtATrace = 4;
constexpr double kLeastSecondsForATrace = 0.1;
// A fresh worker now and then keeps a campaign's memory bounded.
constexpr double kLongestFuzzingRound = 900;
// For a worker that is shrinking when its turn ends.
constexpr auto kGrace = 10s;
// As a share of the budget. The rest of a check's overtime is for triage.
constexpr double kOvertimeToShrink = 0.25;
constexpr auto kNoEnd = Clock::time_point::max() - 24h;

Clock::time_point after(Clock::time_point start, double seconds) {
  if (std::isinf(seconds)) return kNoEnd;
  return start + std::chrono::duration_cast<Clock::duration>(Seconds(seconds));
}

// Only a campaign's corpus has such a folder beside it.
std::string schedules_of(const SearchPlan& plan) {
  const fs::path folder = plan.corpus.parent_path();
  if (!plan.is_timed() || folder.empty() || !Campaign::exists_in(folder)) return "";
  return fs::absolute(Campaign::schedules_in(folder));
}

}  // namespace

WorkerSlot::WorkerSlot(Search& search, unsigned index)
    : search_(search),
      plan_(search.plan_),
      index_(index),
      subject_(search.subject_),
      space_{subject_.contract, subject_.contract.ops, plan_.level},
      scheduler_(plan_, index) {}

template <typename... Facts>
void WorkerSlot::post(const Facts&... facts) {
  search_.post(index_, spent_, [facts...](Search& search) { search.record(facts...); });
}

void WorkerSlot::run() {
  const bool fuzzes = plan_.engines.contains(Engine::kFuzzer);
  bool owes_quick_fuzzing = fuzzes && plan_.is_timed() && index_ + 1 == plan_.jobs;
  while (const std::optional<Turn> turn = scheduler_.next(search_.elapsed())) {
    if (search_.stopped_ || interrupting_signal() != 0) return;
    if (scheduler_.is_quick_pass_over() && std::exchange(owes_quick_fuzzing, false)) try_fuzzer();
    take_turn(*turn);
  }
  if (!fuzzes) return;
  begin_turn(Engine::kFuzzer, scheduler_.fuzzing());
  run_fuzzer();
}

void WorkerSlot::begin_turn(Engine engine, const Allowance& allowance) {
  engine_ = engine;
  budget_.end = after(Clock::now(), allowance.seconds);
  if (plan_.is_timed()) budget_.end = std::min(budget_.end, after(search_.start_, plan_.seconds));
  budget_.calls =
      std::isfinite(allowance.calls) ? static_cast<std::uint64_t>(allowance.calls) + 1 : UINT64_MAX;
  has_yielded_ = false;
}

void WorkerSlot::take_turn(const Turn& turn) {
  Task& task = *turn.task;
  const double start = search_.elapsed();
  const std::uint64_t spent = spent_;
  begin_turn(task.engine, turn.allowance);
  task.is_finished = run_engine(task);
  if (worker_) submit(TurnJob{next_options(), TurnJob::Source::kBatch});
  BudgetScheduler::charge(task, {search_.elapsed() - start, static_cast<double>(spent_ - spent)},
                          has_yielded_);
  post(task);
  task.has_had_minimum = has_had_minimum(task);
}

bool WorkerSlot::has_had_minimum(const Task& task) const {
  const Tally tally = search_.tally();
  const auto lacks = [&](Probe probe) { return shortfall_of(tally, probe, search_.least_work_); };
  if (task.engine == Engine::kSchedules && (lacks(Probe::kPreemptions) || lacks(Probe::kForks)))
    return false;
  return !shortfall_of(tally, task.engine, task.level);
}

double WorkerSlot::seconds_left() const {
  return std::max(Seconds(budget_.end - Clock::now()).count(), 1e-3);
}

bool WorkerSlot::has_budget() const {
  return budget_.calls > 0 && Clock::now() < budget_.end && !search_.stopped_ &&
         interrupting_signal() == 0;
}

SearchOptions WorkerSlot::next_options() const {
  SearchOptions options = plan_;
  options.seed = ((plan_.seed * 65537 + plan_.shard) * 1031 + index_) * 1'000'003 + jobs_sent_;
  if (plan_.is_timed()) {
    options.seconds = seconds_left();
    options.seconds_to_report = (1 + kOvertimeToShrink) * plan_.seconds - search_.elapsed();
  }
  options.max_calls = budget_.calls;
  options.own_checker = subject_.checking();
  return options;
}

void WorkerSlot::record(const Progress& progress) {
  budget_.calls -= std::min(budget_.calls, progress.spent);
  spent_ += progress.spent;
  has_yielded_ = has_yielded_ || !progress.new_branches.empty();
  post(engine_, progress);
}

void WorkerSlot::hear(const Envelope& news) {
  if (news.holds<Progress>()) record(unseal<Progress>(news));
  if (!news.holds<Found>()) return;
  has_yielded_ = true;
  post(Lead{unseal<Found>(news), engine_, search_.elapsed()});
}

// A wild write can kill a worker. Each sequence then gets a process of its own, which is slower.
template <typename Job>
std::optional<Searched> WorkerSlot::submit(Job job) {
  ++jobs_sent_;
  const auto should_stop = [this] {
    return search_.stopped_ ||
           (plan_.is_timed() && Clock::now() > after(search_.start_, plan_.seconds) + kGrace);
  };
  for (; has_budget(); job.search.seconds = std::min(job.search.seconds, seconds_left())) {
    if (!worker_) worker_.emplace(subject_);
    std::optional<Searched> answer = worker_->try_job(
        job, [this](const Envelope& news) { hear(news); }, should_stop);
    if (answer) {
      record(answer->progress);
      return answer;
    }
    const std::string end = worker_->stop();
    worker_.reset();
    if (should_stop() || interrupting_signal() != 0) break;
    if (subject_.contract.isolated) throw std::runtime_error("a worker ended unexpectedly: " + end);
    subject_.contract.isolated = true;
  }
  return std::nullopt;
}

// Returns whether the sequence got a verdict.
bool WorkerSlot::examine(const Sequence& calls, double share_of_time) {
  ExamineJob job{next_options(), calls};
  job.search.seconds *= share_of_time;
  const std::optional<Searched> answer = submit(std::move(job));
  return answer && answer->is_complete;
}

bool WorkerSlot::run_engine(const Task& task) {
  switch (task.engine) {
    case Engine::kSweeps:
      return run_sweeps(task.level);
    case Engine::kTraces:
      return run_traces();
    case Engine::kProperties:
      return run_properties();
    case Engine::kCorpus:
      return run_corpus();
    case Engine::kExhaustive:
      return cover(TurnJob::Source::kExhaustive);
    default:
      if (subject_.contract.ops.has(Op::kThread)) return cover(TurnJob::Source::kSchedules);
      post(engine_, std::string("not run: the target's threads cannot be scheduled"));
      return true;
  }
}

bool WorkerSlot::cover(TurnJob::Source source) {
  const std::optional<Searched> answer =
      submit(TurnJob{.search = next_options(), .source = source, .schedules = schedules_of(plan_)});
  if (answer && !answer->covered.empty()) post(engine_, answer->covered);
  return answer && has_budget();
}

bool WorkerSlot::run_sweeps(Level level) {
  Swept& swept = swept_[level];
  if (swept.next >= swept.boundaries) finish_cut_sweeps(level);
  std::optional<Searched> answer =
      submit(TurnJob{next_options(), TurnJob::Source::kSweeps, level, swept.next});
  if (answer) {
    std::ranges::copy(swept.cut_short, std::back_inserter(answer->swept.cut_short));
    swept = std::move(answer->swept);
  }
  if (swept.next > 0 || answer) post(level, swept);
  return swept.is_finished && swept.cut_short.empty();
}

// Those that outlasted a whole turn come after the others, when the turns are longer.
void WorkerSlot::finish_cut_sweeps(Level level) {
  std::vector<std::uint64_t>& cut = swept_[level].cut_short;
  if (cut.empty()) return;
  const std::vector<Sequence> sweeps = sweeps_of({space_.contract, space_.ops, level});
  while (!cut.empty() && (examine(sweeps.at(cut.back())) || has_budget())) cut.pop_back();
}

bool WorkerSlot::run_traces() {
  const std::vector<fs::path> programs = files_in(installed_data("traces/programs"), ".rep");
  const std::vector<fs::path> patterns = files_in(installed_data("traces/patterns"), ".rep");
  if (!traces_) {
    traces_.emplace();
    for (const auto* files : {&programs, &patterns}) {
      for (const fs::path& file : *files) traces_->push_back({file});
    }
  }
  while (!traces_->empty() && has_budget()) {
    WaitingTrace trace = traces_->front();
    traces_->pop_front();
    const Sequence calls = read_trace(trace.file).calls;
    // One slow trace must leave time for the others. It gets longer in a later turn.
    const bool is_complete = examine(plan_.level == Level::kEdge ? calls : space_.confine(calls),
                                     traces_->empty() ? 1 : 0.5);
    finished_traces_ += is_complete ? 1 : 0;
    if (!is_complete && ++trace.attempts < kAttemptsAtATrace) traces_->push_back(trace);
    if (!is_complete && seconds_left() < kLeastSecondsForATrace) break;
  }
  const std::size_t cut = programs.size() + patterns.size() - finished_traces_;
  post(engine_, fmt::format("{} real programs, {} lab patterns{}", programs.size(), patterns.size(),
                            cut > 0 ? fmt::format("; the budget cut {} short", cut) : ""));
  return traces_->empty();
}

bool WorkerSlot::run_corpus() {
  const std::vector<fs::path> files = files_in(installed_data("corpus"));
  for (; next_input_ < files.size() && has_budget(); ++next_input_) {
    const fs::path& file = files[next_input_];
    const std::string bytes = read_file(file);
    const Sequence calls = file.extension() == ".rep"
                               ? parse_trace(bytes, file).calls
                               : decode(Bytes(bytes.begin(), bytes.end())).value_or(Sequence{});
    examine(space_.confine(calls));
  }
  return next_input_ == files.size();
}

bool WorkerSlot::run_properties() {
  generate_with_rapidcheck(space_, next_options().seed, kPropertyCases - properties_,
                           [this](const Sequence& calls) {
                             examine(calls);
                             return ++properties_ < kPropertyCases && has_budget();
                           });
  return properties_ >= kPropertyCases || has_budget();
}

// libFuzzer ends its worker. After a lead it gets no early turn, since the next worker would not
// know which faults to steer round, and would only find those again.
void WorkerSlot::try_fuzzer() {
  if (search_.has_had_leads_) return;
  worker_.reset();
  begin_turn(Engine::kFuzzer, scheduler_.quick_fuzzing());
  run_fuzzer();
}

void WorkerSlot::run_fuzzer() {
  while (has_budget()) {
    FuzzJob job{next_options(), installed_data("corpus")};
    // What a worker would find in a shared corpus depends on how far the others have come.
    if (plan_.is_timed()) job.corpus = fs::absolute(plan_.corpus);
    job.schedules = schedules_of(plan_);
    job.search.seconds = std::min(job.search.seconds, kLongestFuzzingRound);
    submit(std::move(job));
    worker_.reset();
  }
}

}  // namespace heapwright

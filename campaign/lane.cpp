#include "campaign/lane.hpp"

#include <fmt/core.h>

#include "fuzz/codec.hpp"
#include "props/heap_machine.hpp"
#include "support/installation.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

// Of a lane's time and of all calls, in the order of Engine. Most need far less time than this.
constexpr std::array<double, 7> kShares{0.4, 0.3, 0.1, 0.15, 0.2, 0.35, 0.5};
constexpr unsigned kPropertyCases = 200;
constexpr double kLongestExhaustiveSearch = 600;
// A fresh worker now and then keeps a campaign's memory bounded.
constexpr double kLongestFuzzingRound = 900;
constexpr auto kGrace = 6s;
constexpr auto kNoEnd = Clock::time_point::max() - 24h;

Clock::time_point after(Clock::time_point start, double seconds) {
  return start + std::chrono::duration_cast<Clock::duration>(Seconds(seconds));
}

}  // namespace

Lane::Lane(Search& search, unsigned index)
    : search_(search),
      plan_(search.plan_),
      index_(index),
      subject_(search.subject_),
      space_{subject_.traits, subject_.ops, plan_.level} {}

void Lane::run() {
  unsigned turn = 0;
  for (const Engine engine : plan_.engines) {
    if (engine == Engine::kFuzzer || turn++ % plan_.jobs == index_) run_stage(engine);
  }
}

Lane::Budget Lane::budget_for(Engine engine) const {
  const double share = kShares[static_cast<std::size_t>(engine)];
  double all_shares = 0;
  for (const Engine other : plan_.engines) all_shares += kShares[static_cast<std::size_t>(other)];
  Budget budget{kNoEnd, plan_.max_calls};
  if (plan_.max_calls != UINT64_MAX) {
    const double lanes = engine == Engine::kFuzzer ? plan_.jobs : 1;
    budget.calls = static_cast<std::uint64_t>(static_cast<double>(plan_.max_calls) * share /
                                              all_shares / lanes) +
                   1;
  }
  if (plan_.seconds == 0) return budget;
  budget.end = after(search_.start_, plan_.seconds);
  if (engine != *plan_.engines.rbegin())
    budget.end = std::min(budget.end, after(Clock::now(), plan_.seconds * share));
  if (engine == Engine::kExhaustive)
    budget.end = std::min(budget.end, after(Clock::now(), kLongestExhaustiveSearch));
  return budget;
}

double Lane::seconds_left() const {
  return std::max(Seconds(budget_.end - Clock::now()).count(), 1e-3);
}

bool Lane::has_budget() const {
  return budget_.calls > 0 && Clock::now() < budget_.end && !search_.stopped_ &&
         interrupting_signal() == 0;
}

SearchOptions Lane::next_options() const {
  SearchOptions options = plan_;
  options.seed = ((plan_.seed * 65537 + plan_.shard) * 1031 + index_) * 1'000'003 + jobs_sent_;
  options.seconds = seconds_left();
  options.max_calls = budget_.calls;
  options.own_checker = subject_.checking();
  return options;
}

void Lane::record(const Progress& progress) {
  budget_.calls -= std::min(budget_.calls, std::max(progress.calls, progress.sequences));
  search_.record(engine_, progress);
}

void Lane::hear(const Envelope& news) {
  if (news.name == Progress::kName) record(unseal<Progress>(news));
  if (news.name == Found::kName) search_.record(engine_, unseal<Found>(news));
}

// A wild write can kill a worker. Each sequence then gets a process of its own, which is slower.
template <typename Job>
std::optional<Searched> Lane::submit(Job job) {
  ++jobs_sent_;
  const auto should_stop = [this] {
    return search_.stopped_ || Clock::now() > budget_.end + kGrace;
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
    if (subject_.traits.isolated) throw std::runtime_error("a worker ended unexpectedly: " + end);
    subject_.traits.isolated = true;
  }
  return std::nullopt;
}

// Returns whether the sequence got a verdict.
bool Lane::examine(const Sequence& calls, double share_of_time) {
  ExamineJob job{next_options(), calls};
  job.search.seconds *= share_of_time;
  const std::optional<Searched> answer = submit(std::move(job));
  return answer && answer->is_complete;
}

void Lane::run_stage(Engine engine) {
  engine_ = engine;
  budget_ = budget_for(engine);
  switch (engine) {
    case Engine::kSweeps:
      submit(SweepJob{next_options()});
      break;
    case Engine::kTraces:
      run_traces();
      break;
    case Engine::kProperties:
      run_properties();
      break;
    case Engine::kCorpus:
      run_corpus();
      break;
    case Engine::kExhaustive:
      if (const auto answer = submit(ExhaustJob{next_options()}))
        search_.note(engine, answer->covered);
      break;
    case Engine::kSchedules:
      if (!subject_.ops.has(Op::kThread)) {
        search_.note(engine, "not run: the target's threads cannot be scheduled");
      } else if (const auto answer = submit(ScheduleJob{next_options()})) {
        search_.note(engine, answer->covered);
      }
      break;
    case Engine::kFuzzer:
      run_fuzzer();
      break;
  }
  if (worker_) submit(CatchUpJob{next_options()});
  search_.end_stage(engine);
}

void Lane::run_traces() {
  std::vector<fs::path> files = files_in(installed_data("traces/programs"), ".rep");
  const std::size_t programs = files.size();
  for (const fs::path& file : files_in(installed_data("traces/patterns"), ".rep"))
    files.push_back(file);
  std::size_t completed = 0;
  for (std::size_t index = 0; index < files.size() && has_budget(); ++index) {
    const Sequence calls = read_trace(files[index]).calls;
    // One slow trace must leave time for the others.
    const double share = std::min(1.0, 2.0 / static_cast<double>(files.size() - index));
    if (examine(plan_.level == Level::kEdge ? calls : space_.confine(calls), share)) ++completed;
  }
  const std::string cut = completed < files.size()
                              ? fmt::format("; the budget cut {} short", files.size() - completed)
                              : "";
  search_.note(engine_, fmt::format("{} real programs, {} lab patterns{}", programs,
                                    files.size() - programs, cut));
}

void Lane::run_corpus() {
  for (const fs::path& file : files_in(installed_data("corpus"))) {
    if (!has_budget()) break;
    const std::string bytes = read_file(file);
    const Sequence calls = file.extension() == ".rep"
                               ? parse_trace(bytes, file).calls
                               : decode(Bytes(bytes.begin(), bytes.end())).value_or(Sequence{});
    examine(space_.confine(calls));
  }
}

void Lane::run_properties() {
  generate_with_rapidcheck(space_, next_options().seed, kPropertyCases,
                           [this](const Sequence& calls) {
                             examine(calls);
                             return has_budget();
                           });
}

void Lane::run_fuzzer() {
  while (has_budget()) {
    FuzzJob job{next_options(), {fs::absolute(plan_.corpus), installed_data("corpus")}};
    job.search.seconds = std::min(job.search.seconds, kLongestFuzzingRound);
    submit(std::move(job));
    worker_.reset();
  }
}

}  // namespace heapwright

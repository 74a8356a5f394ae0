#include "cli/search/lane.hpp"

#include <fmt/core.h>

#include "cli/system/installation.hpp"
#include "cli/system/interrupt.hpp"
#include "fuzz/codec.hpp"
#include "props/heap_machine.hpp"
#include "traces/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

// Of a lane's time and of all calls, in the order of Engine. Most need far less time than this.
constexpr std::array<double, 6> kShares{0.4, 0.3, 0.1, 0.15, 0.2, 0.5};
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

Job Lane::job_for(Task task) const {
  return {.task = task,
          .options = {subject_.has_checker ? Checking::kSmallHeaps : Checking::kNever},
          .level = plan_.level,
          .seed = ((plan_.seed * 65537 + plan_.shard) * 1031 + index_) * 1'000'003 + jobs_sent_,
          .seconds = seconds_left(),
          .max_calls = budget_.calls};
}

// A wild write can kill a worker. Each sequence then gets a process of its own, which is slower.
std::optional<Event> Lane::submit(const Job& job) {
  ++jobs_sent_;
  const auto record = [this](const Event& event) {
    budget_.calls -= std::min(budget_.calls, std::max(event.checked_calls, event.sequences));
    search_.record(engine_, event);
  };
  const auto should_stop = [this] {
    return search_.stopped_ || Clock::now() > budget_.end + kGrace;
  };
  for (Job attempt = job; has_budget(); attempt.seconds = std::min(job.seconds, seconds_left())) {
    if (!worker_) worker_.emplace(subject_);
    std::optional<Event> answer = worker_->try_job(attempt, record, should_stop);
    if (answer) {
      record(*answer);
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
  Job job = job_for(Task::kExamine);
  job.calls = calls;
  job.seconds *= share_of_time;
  const std::optional<Event> answer = submit(job);
  return answer && answer->outcome.complete;
}

void Lane::run_stage(Engine engine) {
  engine_ = engine;
  budget_ = budget_for(engine);
  switch (engine) {
    case Engine::kSweeps:
      submit(job_for(Task::kSweep));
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
      if (const auto answer = submit(job_for(Task::kExhaust))) search_.note(engine, answer->text);
      break;
    case Engine::kFuzzer:
      run_fuzzer();
      break;
  }
  if (worker_) submit(job_for(Task::kCatchUp));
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
  generate_with_rapidcheck(space_, job_for(Task::kExamine).seed, kPropertyCases,
                           [this](const Sequence& calls) {
                             examine(calls);
                             return has_budget();
                           });
}

void Lane::run_fuzzer() {
  while (has_budget()) {
    Job job = job_for(Task::kFuzz);
    job.seconds = std::min(job.seconds, kLongestFuzzingRound);
    job.folders = {fs::absolute(plan_.corpus), installed_data("corpus")};
    submit(job);
    worker_.reset();
  }
}

}  // namespace heapwright

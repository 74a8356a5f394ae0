#include "fuzz/engines/schedule_engine.hpp"

#include <fmt/core.h>

#include <climits>
#include <memory_resource>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kLongestShortProgram = 6;
constexpr std::size_t kMostSystematicRuns = 600;
constexpr std::size_t kMostRunsOfOnePreemption = 80;
constexpr std::size_t kMostRunsOfRaceTemplate = 24;
// Race templates take few runs each, and this gives them about half of all.
constexpr unsigned kPercentOfRaceTemplates = 95;
// Of those. They are some ten times as long as the others.
constexpr unsigned kPercentOfHandOvers = 5;
constexpr unsigned kPctRuns = 6;
// Of a search that does not set out to try every schedule.
constexpr unsigned kVisitsOfOneInstruction = 2;
// A longer step is kept whole, and not word by word.
constexpr std::uint64_t kLongestShortStep = 64;
constexpr std::size_t kLongestRepeatedProgram = 80;

// The threads that read and that write each word, from some step on.
class Sharing {
 public:
  // Takes the step in, and returns whether it conflicts with one that was taken before.
  bool add(const Step& step) {
    const unsigned own = 1U << step.thread;
    const auto are_rivals = [&](const Users& users) {
      return ((step.writes() ? users.all : users.writers) & ~own) != 0;
    };
    const Range words{step.address / 8, (step.address + step.size + 7) / 8};
    bool conflicts = std::ranges::any_of(
        long_steps_, [&](const Step& other) { return step.conflicts_with(other); });
    if (step.size > kLongestShortStep) {
      long_steps_.push_back(step);
      return conflicts || std::ranges::any_of(words_, [&](const auto& word) {
               return words.holds(word.first, 1) && are_rivals(word.second);
             });
    }
    for (std::uint64_t word = words.begin; word < words.end; ++word) {
      Users& users = words_[word];
      conflicts = conflicts || are_rivals(users);
      users.all |= own;
      if (step.writes()) users.writers |= own;
    }
    return conflicts;
  }

 private:
  struct Users {
    unsigned all = 0;
    unsigned writers = 0;
  };

  std::pmr::monotonic_buffer_resource arena_;
  std::pmr::unordered_map<std::uint64_t, Users> words_{&arena_};
  std::vector<Step> long_steps_;
};

// Draws one program, and searches its schedules.
class ProgramSearch {
 public:
  explicit ProgramSearch(FuzzDriver& driver) : driver_(driver), random_(driver.random()) {}

  std::uint64_t runs() const { return runs_; }
  bool is_exhausted() const { return is_exhausted_; }

  void explore() {
    if (driver_.space().ops.has(Op::kPause) && random_.percent(kPercentOfRaceTemplates))
      return random_.percent(kPercentOfHandOvers) ? explore_hand_over() : explore_race_template();
    program_ = random_program(driver_.steered_space(), random_);
    Schedule schedule{std::vector<std::uint64_t>(program_.threads)};
    std::iota(schedule.priorities.begin(), schedule.priorities.end(), 1);
    const bool is_short = program_.together.size() <= kLongestShortProgram && program_.threads <= 3;
    if (driver_.space().ops.has(Op::kRepeat) && random_.percent(15)) {
      look_for_growth(shuffled(schedule));
    } else if (is_short && random_.percent(10)) {
      runs_left_ = kMostSystematicRuns;
      most_visits_ = UINT_MAX;
      do search(schedule, 2);
      while (std::next_permutation(schedule.priorities.begin(), schedule.priorities.end()));
      is_exhausted_ = may_go_on() && !has_missed_steps_;
    } else if (random_.percent(50)) {
      runs_left_ = kMostRunsOfOnePreemption;
      search(shuffled(schedule), 1);
    } else {
      for (unsigned run = 0; run < kPctRuns; ++run) sample(shuffled(schedule));
    }
  }

 private:
  bool may_go_on() const { return runs_left_ > 0 && !has_failed_ && driver_.has_budget(); }

  void explore_race_template() {
    program_ = random_race_template(driver_.steered_space(), random_);
    Schedule schedule{std::vector<std::uint64_t>(program_.threads)};
    std::iota(schedule.priorities.rbegin(), schedule.priorities.rend(), 1);
    runs_left_ = kMostRunsOfRaceTemplate;
    std::vector<Preemption> choices = run(schedule, true);
    std::erase_if(choices, [](const Preemption& choice) { return choice.call != 0; });
    search_among(std::move(choices), schedule, 0);
  }

  // Only one of the producer's many calls takes the freed blocks back. So it is paused once before
  // each atomic write of its code, where the consumer can make stale what it has just read.
  void explore_hand_over() {
    program_ = random_hand_over(driver_.steered_space(), random_);
    const Schedule schedule{{2, 1}};
    runs_left_ = kMostRunsOfRaceTemplate;
    run(schedule, false);
    if (!may_go_on()) return;
    const std::vector<std::size_t> calls = interleave(program_, schedule).calls;
    std::unordered_set<std::uint64_t> seen;
    std::vector<Preemption> choices;
    for (const Step& step : driver_.steps()) {
      if (step.thread == 2 && step.touch == Touch::kAtomicStore && step.number != 0 &&
          step.line < calls.size() && calls[step.line] != Interleaving::kNoCall &&
          seen.insert(step.pc).second)
        choices.push_back({calls[step.line], step.number});
    }
    search_among(std::move(choices), schedule, 0);
  }

  Schedule shuffled(Schedule schedule) {
    std::vector<std::uint64_t>& order = schedule.priorities;
    for (std::size_t index = 1; index < order.size(); ++index)
      std::swap(order[index], order[random_.below(index + 1)]);
    return schedule;
  }

  // Returns where the schedule could be preempted once more, if `goes_deeper`.
  std::vector<Preemption> run(const Schedule& schedule, bool goes_deeper) {
    if (!may_go_on()) return {};
    --runs_left_;
    ++runs_;
    const Interleaving run = interleave(program_, schedule);
    has_failed_ = !driver_.examine_as_written(run.lines);
    has_missed_steps_ = has_missed_steps_ || driver_.may_have_missed_steps();
    return goes_deeper && !has_failed_ ? choices_after(run) : std::vector<Preemption>{};
  }

  // Preempting a thread changes nothing unless another then touches what it was about to.
  std::vector<Preemption> choices_after(const Interleaving& run) const {
    std::vector<Preemption> choices;
    for (std::size_t line = run.settled + 1; line < run.end; ++line) {
      const std::size_t call = run.calls[line];
      if (call != Interleaving::kNoCall && run.calls[line - 1] != Interleaving::kNoCall)
        choices.push_back({call, 0});
    }
    if (!driver_.space().ops.has(Op::kPause)) return choices;

    const std::span<const Step> steps = driver_.steps();
    std::vector<bool> matters(steps.size() + 1);
    Sharing later;
    const bool forks = contains(run.lines, Op::kFork);
    for (std::size_t index = steps.size(); index-- > 0 && steps[index].line >= run.settled;) {
      const Step& step = steps[index];
      if (step.line >= run.end && !forks) continue;
      matters[index] = later.add(step) || step.touch == Touch::kSystemCall;
      // A deadlock needs a preemption just after a lock is taken.
      if (matters[index] && step.touch == Touch::kLock) matters[index + 1] = true;
    }
    std::unordered_map<std::uint64_t, unsigned> visits;
    for (std::size_t index = 0; index < steps.size(); ++index) {
      const Step& step = steps[index];
      if (!matters[index] || step.number == 0 || step.line >= run.end) continue;
      const std::size_t call = run.calls[step.line];
      if (call != Interleaving::kNoCall &&
          ++visits[step.pc + (std::uint64_t{step.line} << 48)] <= most_visits_) {
        choices.push_back({call, step.number});
      }
    }
    return choices;
  }

  void search(const Schedule& schedule, unsigned preemptions) {
    search_among(run(schedule, preemptions > 0), schedule, preemptions - 1);
  }

  // Takes the choices in a random order, since the runs may be used up before the last.
  void search_among(std::vector<Preemption> choices, Schedule schedule, unsigned more) {
    schedule.preemptions.emplace_back();
    for (; !choices.empty() && may_go_on(); choices.pop_back()) {
      std::swap(choices.back(), choices[random_.below(choices.size())]);
      schedule.preemptions.back() = choices.back();
      search(schedule, more);
    }
  }

  // Each preemption changes the steps after it, so the next is drawn from a run that has it.
  void sample(Schedule schedule) {
    for (std::uint64_t changes = random_.between(1, 3);; --changes) {
      const std::vector<Preemption> choices = run(schedule, changes > 0);
      if (choices.empty()) return;
      schedule.preemptions.push_back(random_.among(choices));
    }
  }

  // A race that only loses a block shows when it is run again and again.
  void look_for_growth(Schedule schedule) {
    program_.after.clear();
    if (random_.percent(50)) {
      const std::vector<Preemption> choices = run(schedule, true);
      if (!choices.empty()) schedule.preemptions = {random_.among(choices)};
      // Later rounds skip what a thread does only once, and so come to the same step sooner.
      if (!choices.empty() && schedule.preemptions[0].step > 1 && random_.percent(50)) {
        schedule.preemptions[0].step = static_cast<std::uint32_t>(
            random_.between(1, std::min(schedule.preemptions[0].step, 40U)));
      }
    }
    Sequence lines = interleave(program_, schedule).lines;
    const auto is_costly = [](const Call& call) {
      return call.op == Op::kFork || (call.op != Op::kMalloc && requested_bytes(call) > 128 * kKiB);
    };
    if (lines.size() > kLongestRepeatedProgram || std::ranges::any_of(lines, is_costly)) return;
    lines.push_back({Op::kRepeat});
    if (may_go_on()) driver_.examine_as_written(lines);
  }

  FuzzDriver& driver_;
  Random& random_;
  Program program_;
  std::size_t runs_left_ = SIZE_MAX;
  unsigned most_visits_ = kVisitsOfOneInstruction;
  bool has_missed_steps_ = false;
  bool has_failed_ = false;
  bool is_exhausted_ = false;
  std::uint64_t runs_ = 0;
};

}  // namespace

void ScheduleEngine::explore() {
  if (!fuzzer_ && driver_.space().ops.has(Op::kPause)) fuzzer_.emplace(driver_, folder_);
  if (fuzzer_ && (fuzzer_->runs() < runs_ || fuzzer_->has_saved_to_run()))
    return fuzzer_->fuzz_one();
  ProgramSearch search(driver_);
  search.explore();
  ++programs_;
  exhausted_ += search.is_exhausted() ? 1 : 0;
  runs_ += search.runs();
}

std::string ScheduleEngine::run() {
  do explore();
  while (driver_.has_budget());
  std::string text = counted(programs_, "program");
  text +=
      fuzzer_
          ? fmt::format(
                "; {} under every schedule with up to 2 preemptions at conflicts; {} kept as new",
                count_text(exhausted_), counted(fuzzer_->kept(), "schedule"))
          : ", switching only between calls";
  return text;
}

}  // namespace heapwright

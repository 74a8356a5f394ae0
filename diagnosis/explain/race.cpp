#include "diagnosis/explain/race.hpp"

#include <fmt/core.h>

#include <optional>

namespace heapwright {
namespace {

// The search is quadratic, and the window of a race is a few steps wide.
constexpr std::size_t kReach = 400;
constexpr std::size_t kMostSteps = 20'000;

using Indices = std::vector<std::size_t>;

struct Conflict {
  std::size_t own;
  std::size_t other;
};

class Race {
 public:
  Race(const EventLog& events, std::span<const Step> steps, const EventLog::Event& pause)
      : events_(events), steps_(steps.first(std::min(steps.size(), kMostSteps))), pause_(pause) {
    std::size_t index = std::min(pause.step, steps_.size());
    for (std::size_t earlier = index; earlier-- > 0 && steps_[earlier].line == pause.line;) {
      if (steps_[earlier].thread == pause.thread && before_.size() < kReach)
        before_.push_back(earlier);
    }
    for (; index < steps_.size() && steps_[index].thread != pause.thread; ++index)
      meanwhile_.push_back(index);
    for (const std::size_t first = index; index < steps_.size() && index < first + kReach &&
                                          steps_[index].line == steps_[first].line;
         ++index) {
      if (steps_[index].thread == pause.thread) after_.push_back(index);
    }
  }

  // The call acts on what it saw before the pause, or one side lacks the other's lock.
  bool is_telling() const {
    return unlocked_conflict() || (first_conflict(before_, false) && first_conflict(after_, false));
  }

  std::vector<Clue> clues() const {
    const std::optional<Conflict> stale = first_conflict(before_, false);
    const std::optional<Conflict> late = first_conflict(after_, false);
    std::vector<Clue> clues;
    if (const std::optional<Conflict> bare = unlocked_conflict()) {
      const bool is_own = !steps_[bare->own].holds_lock;
      clues.push_back(clue(is_own ? bare->own : bare->other, "the race: with no lock, {} {} at"));
      clues.push_back(clue(is_own ? bare->other : bare->own, "while {}, under a lock, {} it at"));
      return clues;
    }
    if (late) {
      clues.push_back(
          clue(late->own, stale ? "the race: {} trusts what it saw before the pause, and {} at"
                                : "the race: after the pause, {} {} at"));
    }
    if (stale) {
      clues.push_back(clue(stale->own, late ? "before the pause, {} {} at"
                                            : "the race: before the pause, {} {} at"));
    }
    if (const auto& conflict = stale ? stale : late)
      clues.push_back(clue(conflict->other, "in between, {} {} the same word at"));
    if (clues.empty()) {
      clues.push_back({ClueKind::kCause, pause_.line,
                       fmt::format("the race needs thread {} to be paused at", pause_.thread),
                       pause_.stack});
    }
    return clues;
  }

 private:
  // Operations on locks are skipped: a lock that both threads take is no part of the race.
  std::optional<Conflict> first_conflict(const Indices& own_steps, bool wants_one_lock) const {
    for (const std::size_t own : own_steps) {
      const Step& step = steps_[own];
      for (auto other = meanwhile_.rbegin(); other != meanwhile_.rend(); ++other) {
        const Step& rival = steps_[*other];
        if (step.touch == Touch::kLock || !step.conflicts_with(rival)) continue;
        const Step& bare = step.holds_lock ? rival : step;
        if (!wants_one_lock || (step.holds_lock != rival.holds_lock && bare.is_plain()))
          return Conflict{own, *other};
      }
    }
    return std::nullopt;
  }

  // Whichever of the two was paused, the one without the lock is at fault.
  std::optional<Conflict> unlocked_conflict() const {
    const std::optional<Conflict> late = first_conflict(after_, true);
    return late ? late : first_conflict(before_, true);
  }

  Clue clue(std::size_t index, const char* pattern) const {
    const Step& step = steps_[index];
    const char* verb = step.touch == Touch::kSystemCall    ? "calls the kernel"
                       : step.touch == Touch::kAtomicStore ? "updates"
                       : step.writes()                     ? "writes"
                                                           : "reads";
    return {ClueKind::kOtherSide, step.line,
            fmt::format(fmt::runtime(pattern), fmt::format("thread {}", step.thread), verb),
            index < events_.steps.size() ? events_.steps[index] : Stack{step.pc}};
  }

  const EventLog& events_;
  std::span<const Step> steps_;
  const EventLog::Event& pause_;
  Indices before_;  // the paused call's steps, from the pause backwards
  Indices meanwhile_;
  Indices after_;
};

}  // namespace

std::vector<Clue> clues_to_race(const EventLog& events, std::span<const Step> steps) {
  std::vector<Clue> clues;  // of the first pause that tells, or else of the first
  for (const EventLog::Event& event : events.switches) {
    if (!event.is_pause) continue;
    const Race race(events, steps, event);
    if (clues.empty() || race.is_telling()) clues = race.clues();
    if (race.is_telling()) break;
  }
  if (!clues.empty()) clues.front().kind = ClueKind::kCause;
  return clues;
}

}  // namespace heapwright

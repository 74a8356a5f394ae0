#include "fuzz/schedules/conflict_coverage.hpp"

#include <algorithm>
#include <functional>
#include <memory_resource>
#include <unordered_map>
#include <utility>

namespace heapwright {
namespace {

constexpr std::size_t kNone = SIZE_MAX;
constexpr unsigned kMostChangesToldApart = 3;
constexpr std::size_t kFarthestBlindRival = 6;
// Penalties, for pauses that promise less. The thread's own moves before the rival have to be
// dropped, and the conflict may go with them.
constexpr unsigned kPenaltyAcrossOwnMoves = 4;
// What the program does with its blocks is no step, so a harmful pause need not show a conflict.
constexpr unsigned kPenaltyWithoutConflict = 32;
// The rival would only wait for the lock.
constexpr unsigned kPenaltyUnderLocks = 64;
// Plain accesses with no lock are mostly to a block that one thread has handed to another.
constexpr unsigned kPenaltyWithoutLocks = 8;

// A word that is atomic, or that only one side locks, is the likeliest to be fought over.
unsigned penalty_of(const Step& step, const Step& later) {
  if (step.holds_lock && later.holds_lock) return kPenaltyUnderLocks;
  if (step.holds_lock != later.holds_lock) return step.holds_lock ? kPenaltyWithoutLocks : 1;
  return step.is_plain() && later.is_plain() ? kPenaltyWithoutLocks : 1;
}

std::uint64_t hash_of(std::initializer_list<std::uint64_t> values) {
  std::uint64_t hash = 0;
  for (const std::uint64_t value : values) hash = Random(hash ^ value).bits();
  return hash;
}

constexpr auto word_at = NextSteps::word_at;

// The writes to one word by other threads during a pause.
struct Changes {
  unsigned count = 0;
  std::uint64_t history = 0;  // a hash of the first few instructions, in order

  void add(std::uint64_t pc) {
    history = ++count <= kMostChangesToldApart ? hash_of({history, pc}) : 0;
  }
};

class Reader {
 public:
  Reader(const Script& script, const Rendering& rendering, std::span<const Step> steps)
      : script_(script), rendering_(rendering), steps_(steps) {
    std::array<std::size_t, kMaxNamedThreads + 1> next_move;
    next_move.fill(kNone);
    auto next_end = next_move;
    futures_.resize(script.size());
    for (std::size_t index = script.size(); index-- > 0;) {
      const Move& move = script[index];
      const bool ends = move.call.op == Op::kThreadExit;
      futures_[index] = {next_move[move.thread], ends ? kNone : next_end[move.thread]};
      next_move[move.thread] = index;
      if (ends) next_end[move.thread] = index;
    }
  }

  ConflictCoverage coverage(NextSteps& next_steps) {
    for_each_conflict(next_steps, [this](const Step& step, std::size_t move, const Step& later) {
      const std::size_t rival = move_of(later);
      const bool overlaps = rival < move || rival <= move + script_[move].window;
      found_.features.push_back(hash_of({step.pc, later.pc, overlaps}));
    });
    for (const std::size_t move : pauses_in(script_)) note_interference(move);
    return std::move(found_);
  }

  std::vector<PauseSite> sites(NextSteps& next_steps, Random& random) {
    for_each_conflict(next_steps, std::bind_front(&Reader::note_site, this));
    for (const Step& step : steps_) {
      if (const std::size_t move = move_of(step); move != kNone)
        note_blind_site(step, move, random);
    }
    return std::move(sites_);
  }

 private:
  // What a move's thread does later.
  struct Future {
    std::size_t next_move = kNone;
    std::size_t end = kNone;
  };

  // kNone for a step that a thread took while the line's own had to wait.
  std::size_t move_of(const Step& step) const {
    if (step.line >= rendering_.moves.size()) return kNone;
    const std::size_t move = rendering_.moves[step.line];
    return script_[move].thread == step.thread ? move : kNone;
  }

  bool has_gone_on(const Step& step) const { return rendering_.lines[step.line].op == Op::kThread; }
  bool can_pause_at(const Step& step) const { return step.number != 0 && !has_gone_on(step); }

  template <typename Visit>
  void for_each_conflict(NextSteps& next_steps, Visit visit) {
    next_steps.clear();
    for (auto index = static_cast<std::uint32_t>(steps_.size()); index-- > 0;) {
      const Step& step = steps_[index];
      const std::size_t move = move_of(step);
      if (move == kNone) continue;
      next_steps.add(step, index, [&](std::uint32_t later) {
        // Memory that an ended thread has left behind is handed on, so there is no race for it.
        if (move_of(steps_[later]) <= futures_[move].end) visit(step, move, steps_[later]);
      });
    }
  }

  void note_site(const Step& step, std::size_t move, const Step& later) {
    const std::size_t rival = move_of(later);
    const bool crosses = rival > futures_[move].next_move;
    if (rival < move || !can_pause_at(step)) return;
    const unsigned penalty = penalty_of(step, later) * (crosses ? kPenaltyAcrossOwnMoves : 1);
    // The rival comes before the step, or makes stale what a load has just seen.
    for (std::uint32_t delay = 0; delay <= (step.writes() ? 0 : 1); ++delay) {
      sites_.push_back({hash_of({step.pc, later.pc, crosses, delay}),
                        penalty,
                        {move, step.number + delay, rival}});
    }
  }

  void note_blind_site(const Step& step, std::size_t move, Random& random) {
    const std::size_t last =
        std::min({futures_[move].next_move - 1, script_.size() - 1, move + kFarthestBlindRival});
    if (!can_pause_at(step)) return;
    const unsigned penalty = (step.touch == Touch::kSystemCall ? 1 : kPenaltyWithoutConflict) *
                             (step.holds_lock ? kPenaltyUnderLocks : 1);
    const std::size_t rival = random.percent(50) ? move : random.between(move, last);
    const auto op = static_cast<std::uint64_t>(script_[rival].call.op);
    sites_.push_back({hash_of({step.pc, rival == move, op}), penalty, {move, step.number, rival}});
  }

  // Records other threads' writes to the words of a paused call, and the path that it then takes.
  // A compare-and-swap that succeeds after three changes is a step towards an ABA race.
  void note_interference(std::size_t move) {
    const auto is_own = [&](const Step& step) { return move_of(step) == move; };
    const auto first = std::ranges::find_if(steps_, is_own);
    const auto pause = std::find_if_not(first, steps_.end(), is_own);
    const auto resumption = std::find_if(
        pause, steps_.end(), [&](const Step& step) { return step.thread == script_[move].thread; });
    if (resumption == steps_.end() || (!is_own(*resumption) && resumption->number != 0)) return;
    const auto end = std::find_if(resumption, steps_.end(), [&](const Step& step) {
      return step.line != resumption->line || step.thread != resumption->thread;
    });
    std::pmr::monotonic_buffer_resource arena;
    std::pmr::unordered_map<std::uint64_t, Changes> changes(
        static_cast<std::size_t>(end - resumption), &arena);
    for (const Step& step : std::span(resumption, end)) changes[word_at(step.address)] = {};
    for (const Step& step : std::span(pause, resumption)) {
      const auto word = changes.find(word_at(step.address));
      if (word == changes.end()) continue;
      if (step.writes()) word->second.add(step.pc);
      if (word->first == word_at(resumption->address))
        found_.features.push_back(hash_of({resumption->pc, step.pc}));
    }
    for (auto step = resumption; step + 1 < end; ++step) {
      const Changes missed = std::exchange(changes[word_at(step->address)], {});
      if (missed.count == 0) continue;
      if (step == resumption && step->touch == Touch::kAtomicStore) {
        found_.atomic_races.push_back(hash_of({step->pc, missed.history, step[1].pc}));
      } else {
        found_.features.push_back(hash_of({step->pc, step[1].pc, 0, 0}));
      }
    }
  }

  const Script& script_;
  const Rendering& rendering_;
  std::span<const Step> steps_;
  std::vector<Future> futures_;
  ConflictCoverage found_;
  std::vector<PauseSite> sites_;
};

}  // namespace

ConflictCoverage conflict_coverage_of(const Script& script, const Rendering& rendering,
                                      std::span<const Step> steps, NextSteps& next_steps) {
  return Reader(script, rendering, steps).coverage(next_steps);
}

std::vector<PauseSite> pause_sites_of(const Script& script, const Rendering& rendering,
                                      std::span<const Step> steps, NextSteps& next_steps,
                                      Random& random) {
  return Reader(script, rendering, steps).sites(next_steps, random);
}

}  // namespace heapwright

#include "fuzz/schedules/conflict_coverage.hpp"

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

namespace heapwright {
namespace {

constexpr std::size_t kNone = SIZE_MAX;
constexpr unsigned kMostChangesToldApart = 3;
constexpr std::size_t kFarthestBlindRival = 6;
// The thread's own moves in between have to go, and the meeting may go with them.
constexpr unsigned kDoubtAcrossOwnMoves = 4;
// What the program does with its blocks is no step, so a harmful pause need not show a conflict.
constexpr unsigned kDoubtWithoutConflict = 32;
// The rival would only wait for the lock.
constexpr unsigned kDoubtUnderLocks = 64;
// Mostly a block that one thread has handed to another.
constexpr unsigned kDoubtWithoutLocks = 8;

// A word that is atomic, or that only one side locks, is the likeliest to be fought over.
unsigned doubt_of(const Step& step, const Step& later) {
  if (step.holds_lock && later.holds_lock) return kDoubtUnderLocks;
  if (step.holds_lock != later.holds_lock) return step.holds_lock ? kDoubtWithoutLocks : 1;
  return step.is_plain() && later.is_plain() ? kDoubtWithoutLocks : 1;
}

std::uint64_t hash_of(std::initializer_list<std::uint64_t> values) {
  std::uint64_t hash = 0;
  for (const std::uint64_t value : values) hash = Random(hash ^ value).bits();
  return hash;
}

// Two 32-bit fields are often side by side. A wider access goes by its start.
std::uint64_t word_at(std::uint64_t address) { return address / 4; }

// Each thread's next step on each word, while the log is read backwards. A word that takes
// another's entry only hides a meeting.
class NextSteps {
 public:
  struct Entry {
    std::uint64_t word = 0;
    std::uint64_t run = 0;
    // One more than the index in the log, or 0.
    std::array<std::uint32_t, kMaxNamedThreads> any{};
    std::array<std::uint32_t, kMaxNamedThreads> writing{};
  };

  void clear() { ++run_; }
  Entry& at(std::uint64_t address) {
    const std::uint64_t word = word_at(address);
    Entry& entry = entries_[(word * 0x9e3779b97f4a7c15) >> (64 - kBits)];
    if (entry.word != word || entry.run != run_) entry = {word, run_};
    return entry;
  }

 private:
  static constexpr unsigned kBits = 13;

  std::vector<Entry> entries_ = std::vector<Entry>(std::size_t{1} << kBits);
  std::uint64_t run_ = 0;
};

// Of one word, by other threads during a pause.
struct Changes {
  unsigned count = 0;
  std::uint64_t history = 0;  // a hash of the first few instructions, in order

  void add(std::uint64_t pc) {
    history = ++count <= kMostChangesToldApart ? hash_of({history, pc}) : 0;
  }
};

class Reader {
 public:
  Reader(const Script& script, const Performance& performance, std::span<const Step> steps)
      : script_(script), performance_(performance), steps_(steps) {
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

  ConflictCoverage read(Random& random) {
    static NextSteps next_steps;
    next_steps.clear();
    for (std::size_t index = steps_.size(); index-- > 0;) {
      const Step& step = steps_[index];
      const std::size_t move = move_of(step);
      if (move == kNone) continue;
      NextSteps::Entry& next = next_steps.at(step.address);
      const std::size_t own = step.thread - 1U;
      for (std::size_t other = 0; other < kMaxNamedThreads; ++other) {
        const std::uint32_t later = step.writes() ? next.any[other] : next.writing[other];
        if (other != own && later != 0) note_meeting(step, move, steps_[later - 1]);
      }
      next.any[own] = static_cast<std::uint32_t>(index + 1);
      if (step.writes()) next.writing[own] = next.any[own];
      note_blind_opening(step, move, random);
    }
    for (const std::size_t move : pauses_in(script_)) note_interference(move);
    return std::move(found_);
  }

 private:
  // Of a move's thread.
  struct Future {
    std::size_t next_move = kNone;
    std::size_t end = kNone;
  };

  // kNone for a step that a thread took while the line's own had to wait.
  std::size_t move_of(const Step& step) const {
    if (step.line >= performance_.moves.size()) return kNone;
    const std::size_t move = performance_.moves[step.line];
    return script_[move].thread == step.thread ? move : kNone;
  }

  bool has_gone_on(const Step& step) const {
    return performance_.lines[step.line].op == Op::kThread;
  }
  bool can_pause_at(const Step& step) const { return step.number != 0 && !has_gone_on(step); }

  void note_meeting(const Step& step, std::size_t move, const Step& later) {
    const std::size_t rival = move_of(later);
    // What a thread has left behind is handed on, and not shared.
    if (rival > futures_[move].end) return;
    const bool overlaps = rival < move || rival <= move + script_[move].window;
    const bool crosses = rival > futures_[move].next_move;
    found_.features.push_back(hash_of({step.pc, later.pc, overlaps}));
    if (rival < move || !can_pause_at(step)) return;
    const unsigned doubt = doubt_of(step, later) * (crosses ? kDoubtAcrossOwnMoves : 1);
    // The rival comes before the step, or makes stale what a load has just seen.
    for (std::uint32_t delay = 0; delay <= (step.writes() ? 0 : 1); ++delay) {
      found_.openings.push_back({hash_of({step.pc, later.pc, crosses, delay}),
                                 doubt,
                                 {move, step.number + delay, rival}});
    }
  }

  void note_blind_opening(const Step& step, std::size_t move, Random& random) {
    const std::size_t last =
        std::min({futures_[move].next_move - 1, script_.size() - 1, move + kFarthestBlindRival});
    if (!can_pause_at(step)) return;
    const unsigned doubt = (step.touch == Touch::kSystemCall ? 1 : kDoubtWithoutConflict) *
                           (step.holds_lock ? kDoubtUnderLocks : 1);
    const std::size_t rival = random.percent(50) ? move : random.between(move, last);
    const auto op = static_cast<std::uint64_t>(script_[rival].call.op);
    found_.openings.push_back(
        {hash_of({step.pc, rival == move, op}), doubt, {move, step.number, rival}});
  }

  // What other threads do to the words of a paused call, and how that goes on: a compare-and-swap
  // that succeeds after three changes is a step towards an ABA race.
  void note_interference(std::size_t move) {
    const auto is_own = [&](const Step& step) { return move_of(step) == move; };
    const auto first = std::find_if(steps_.begin(), steps_.end(), is_own);
    const auto pause = std::find_if_not(first, steps_.end(), is_own);
    const auto resumption = std::find_if(
        pause, steps_.end(), [&](const Step& step) { return step.thread == script_[move].thread; });
    if (resumption == steps_.end() || (!is_own(*resumption) && resumption->number != 0)) return;
    const auto end = std::find_if(resumption, steps_.end(), [&](const Step& step) {
      return step.line != resumption->line || step.thread != resumption->thread;
    });
    std::unordered_map<std::uint64_t, Changes> changes;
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
        found_.contests.push_back(hash_of({step->pc, missed.history, step[1].pc}));
      } else {
        found_.features.push_back(hash_of({step->pc, step[1].pc, 0, 0}));
      }
    }
  }

  const Script& script_;
  const Performance& performance_;
  std::span<const Step> steps_;
  std::vector<Future> futures_;
  ConflictCoverage found_;
};

}  // namespace

ConflictCoverage conflict_coverage_of(const Script& script, const Performance& performance,
                                      std::span<const Step> steps, Random& random) {
  return Reader(script, performance, steps).read(random);
}

}  // namespace heapwright

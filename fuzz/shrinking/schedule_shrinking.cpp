// The shrinker's pass for a sequence with threads. Removing a call changes the number of steps in a
// paused one, and fewer switches need the calls in another order, so removing lines is not enough.
#include <algorithm>
#include <array>
#include <utility>

#include "fuzz/shrinking/shrinker.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kLongestRearranged = 24;
constexpr std::uint64_t kFarthestStep = 150;

using Turn = ThreadTurn;
using Turns = std::vector<Turn>;
using TryCalls = std::function<bool(const Sequence&)>;

// Threads are numbered in the order in which they appear.
Sequence lines_of(const Turns& turns) {
  Sequence lines;
  std::array<std::uint64_t, kMaxNamedThreads + 1> numbers{0, 1};
  std::uint64_t last_number = 1;
  std::uint64_t running = 1;
  for (const Turn& turn : turns) {
    if (numbers[turn.thread] == 0) numbers[turn.thread] = ++last_number;
    const Call name{Op::kThread, 0, numbers[turn.thread]};
    const bool goes_on = turn.call.op == Op::kThread;
    if (std::exchange(running, turn.thread) != turn.thread && !goes_on) lines.push_back(name);
    if (turn.pause != 0) lines.push_back({Op::kPause, 0, turn.pause});
    lines.push_back(goes_on ? name : turn.call);
  }
  return lines;
}

Turns without(Turns turns, std::size_t index) {
  turns.erase(turns.begin() + static_cast<std::ptrdiff_t>(index));
  return turns;
}

// Tries the turns as they are, and then with each pause in turn at every other step.
bool try_at_any_step(Turns turns, const TryCalls& try_calls) {
  if (try_calls(lines_of(turns))) return true;
  for (Turn& turn : turns) {
    const std::uint64_t old_step = turn.pause;
    if (old_step == 0) continue;
    for (turn.pause = 1; turn.pause <= std::min(2 * old_step + 24, kFarthestStep); ++turn.pause) {
      if (try_calls(lines_of(turns))) return true;
    }
    turn.pause = old_step;
  }
  return false;
}

bool merge_threads(const Turns& turns, const TryCalls& try_calls) {
  std::uint64_t last = 1;
  for (const Turn& turn : turns) last = std::max(last, turn.thread);
  for (std::uint64_t kept = 1; kept < last; ++kept) {
    for (std::uint64_t other = kept + 1; other <= last; ++other) {
      Turns merged = turns;
      Turns swapped = turns;
      for (Turn& turn : merged) turn.thread = turn.thread == other ? kept : turn.thread;
      for (Turn& turn : swapped)
        turn.thread = turn.thread == other ? kept : turn.thread == kept ? other : turn.thread;
      if (try_at_any_step(merged, try_calls) || (kept == 1 && try_at_any_step(swapped, try_calls)))
        return true;
    }
  }
  return false;
}

// A call goes next to another, and keeps its thread or takes that one's.
bool move_call(const Turns& turns, std::size_t index, const TryCalls& try_calls) {
  const Turns others = without(turns, index);
  const std::size_t length = lines_of(turns).size();
  for (std::size_t place = 0; place <= others.size() && !others.empty(); ++place) {
    for (const std::uint64_t thread : {turns[index].thread, others[place - (place > 0)].thread,
                                       others[place - (place == others.size())].thread}) {
      Turns moved = others;
      moved.insert(moved.begin() + static_cast<std::ptrdiff_t>(place), turns[index])->thread =
          thread;
      const Sequence lines = lines_of(moved);
      if (lines.size() >= length) continue;
      if (place == index ? try_at_any_step(moved, try_calls) : try_calls(lines)) return true;
    }
  }
  return false;
}

bool take_one_step(const Sequence& best, const TryCalls& try_calls) {
  const Turns turns = turns_of(best);
  if (try_calls(lines_of(turns))) return true;
  if (turns.size() > kLongestRearranged) return false;
  for (std::size_t index = 0; index < turns.size(); ++index) {
    Turns unpaused = turns;
    if (std::exchange(unpaused[index].pause, 0) != 0 && try_at_any_step(unpaused, try_calls))
      return true;
    if (try_at_any_step(without(turns, index), try_calls)) return true;
  }
  for (std::size_t index = 0; index < turns.size(); ++index) {
    if (turns[index].call.op != Op::kThread && move_call(turns, index, try_calls)) return true;
  }
  return merge_threads(turns, try_calls);
}

}  // namespace

void Shrinker::shrink_schedule() {
  while (has_schedule(best_.calls) &&
         take_one_step(best_.calls, std::bind_front(&Shrinker::try_calls, this))) {
  }
}

}  // namespace heapwright

#include "diagnosis/ranking/evidence.hpp"

#include <algorithm>

namespace heapwright {
namespace {

std::size_t blamed_frame(ClueKind kind, const std::vector<Frame>& frames, const Outcome& outcome) {
  // Arithmetic that wraps is at fault wherever it stands.
  if (kind == ClueKind::kWrap || frames.empty()) return 0;
  // The write is an ordinary one of free. What is wrong is that realloc led to it.
  if (outcome.failure && outcome.failure->kind == Kind::kFailedRealloc &&
      (kind == ClueKind::kBadWrite || kind == ClueKind::kBadTag))
    return frames.size() - 1;
  // The tags of an overlooked hole are right. What is wrong is that the call did no more.
  if (outcome.failure && outcome.failure->kind == Kind::kNeedlessNull && kind == ClueKind::kLost)
    return frames.size() - 1;
  const auto found = std::ranges::find_if(
      frames, [](const Frame& frame) { return !frame.file.empty() && !frame.is_accessor; });
  return found != frames.end() ? static_cast<std::size_t>(found - frames.begin()) : 0;
}

}  // namespace

std::vector<Evidence> evidence_from(
    const Explanation& explanation,
    const std::function<std::vector<Frame>(const Stack&)>& frames_of) {
  std::vector<Clue> clues = explanation.clues;
  for (const std::uint64_t place : explanation.suspects)
    clues.push_back({ClueKind::kSuspect, 0, "", {place}});
  std::vector<Evidence> all;
  for (const Clue& clue : clues) {
    const std::vector<Frame> frames = frames_of(clue.stack);
    // A switch has something to say even with no place.
    if (frames.empty() && clue.kind != ClueKind::kSwitch) continue;
    all.push_back({clue.kind, frames, blamed_frame(clue.kind, frames, explanation.outcome),
                   clue.call, clue.text, clue.thread});
  }
  return all;
}

}  // namespace heapwright

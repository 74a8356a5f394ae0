// The shrinker's first passes over a long sequence. Cutting a stretch out leaves its blocks live
// for ever, which moves all later ones. These passes take blocks out together with their frees.
#include <algorithm>
#include <bit>
#include <span>

#include "fuzz/shrinking/shrinker.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostParts = 32;
constexpr std::size_t kLongestPeriod = 64;
constexpr std::size_t kShortestStretch = 32;

// A block, from its allocation to its free or the end of the sequence.
struct Life {
  Slot slot = 0;
  std::uint64_t birth = 0;
  std::uint64_t span = 0;
  std::uint64_t size = 0;
};

// The calls are normalised, so each allocation has the next slot.
std::vector<Life> lives_in(const Sequence& calls) {
  std::vector<Life> lives;
  for (std::size_t index = 0; index < calls.size(); ++index) {
    const Call& call = calls[index];
    if (role_of(call) == Role::kAllocates) {
      lives.push_back({call.slot, index, calls.size(), requested_bytes(call)});
    } else if (frees_block(call) && call.slot < lives.size()) {
      lives[call.slot].span = index - lives[call.slot].birth;
    }
  }
  return lives;
}

Sequence without(Sequence calls, std::span<const Life> lives) {
  std::vector<bool> goes(slot_count(calls));
  for (const Life& life : lives) goes[life.slot] = true;
  std::erase_if(calls, [&](const Call& call) { return info(call.op).has_slot && goes[call.slot]; });
  return calls;
}

// Normalising then drops the frees of those blocks.
Sequence without_requests(const Sequence& calls, std::size_t begin, std::size_t end) {
  Sequence kept = slice(calls, begin, end);
  std::erase_if(kept, requests_memory);
  return joined(joined(slice(calls, 0, begin), kept), slice(calls, end, calls.size()));
}

// Calls that recur with a period, on other blocks.
struct Stretch {
  std::size_t period = 1;
  std::size_t rounds = 0;

  std::size_t length() const { return period * rounds; }
};

Stretch stretch_at(const Sequence& calls, std::size_t begin) {
  const auto is_alike = [](const Call& one, const Call& other) {
    return one.op == other.op && one.size == other.size;
  };
  Stretch longest;
  for (std::size_t period = 1; period <= kLongestPeriod; ++period) {
    std::size_t end = begin + period;
    while (end < calls.size() && is_alike(calls[end], calls[end - period])) ++end;
    const Stretch stretch{period, (end - begin) / period};
    if (stretch.rounds > 1 && stretch.length() > longest.length()) longest = stretch;
  }
  return longest;
}

}  // namespace

void Shrinker::shrink_in_bulk() {
  if (has_schedule(best_.calls)) return;
  for (std::size_t before = SIZE_MAX; length() < before && may_go_on_();) {
    before = length();
    shorten_repetitions();
    remove_lives();
  }
}

void Shrinker::shorten_repetitions() {
  for (std::size_t begin = 0; begin < length() && may_go_on_();) {
    Stretch stretch = stretch_at(best_.calls, begin);
    const bool is_long = stretch.length() >= kShortestStretch;
    for (std::size_t rounds = std::bit_floor(stretch.rounds); is_long && rounds > 0; rounds /= 2) {
      const std::size_t end = begin + rounds * stretch.period;
      if (rounds < stretch.rounds && end < length() &&
          try_calls(without_requests(best_.calls, begin, end)))
        stretch.rounds -= rounds;
    }
    begin += is_long ? stretch.length() : 1;
  }
}

// The blocks that a fault needs tend to be alike in how long they live, in size, or in age.
void Shrinker::remove_lives() {
  for (std::size_t parts = 2; parts <= kMostParts; parts *= 2) {
    for (const auto trait : {&Life::span, &Life::size, &Life::birth}) {
      for (std::size_t part = 0; part < parts && may_go_on_();) {
        std::vector<Life> lives = lives_in(best_.calls);
        std::ranges::stable_sort(lives, {}, trait);
        const std::size_t first = part * lives.size() / parts;
        const std::size_t count = (part + 1) * lives.size() / parts - first;
        if (!try_calls(without(best_.calls, std::span(lives).subspan(first, count)))) ++part;
      }
    }
  }
}

}  // namespace heapwright

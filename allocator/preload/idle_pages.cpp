#include "allocator/preload/idle_pages.hpp"

#include <algorithm>
#include <bit>

#include "allocator/address_space.hpp"
#include "allocator/preload/options.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kMiB = std::size_t{1} << 20;

// Memory that has lain idle for this long is purged. Faulting it in again takes up to a thousandth
// of that for each MiB.
constexpr Milliseconds kPurgeAge = 1024;
// A pause counts for no more than this. A program that wakes is about to use its idle pages, so
// they go back only if they are still idle after a few more pauses.
constexpr Milliseconds kLongestCountedPause = kPurgeAge / 4;
// A program may sleep after it has freed a lot, and then no call comes to see the age. So only this
// much may be idle, and as much again as is in use, and what has been earned.
constexpr std::size_t kAlwaysTolerated = 4 * kMiB;
// A byte is earned for each that was purged before its age and then needed again.
constexpr std::size_t kMostEarned = 60 * kMiB;
// Or every free at the limit would make a system call.
constexpr std::size_t kLeastPurged = kMiB;
// These two bound the work of a call, whatever the heap's size.
constexpr std::size_t kMostAgedPerEpoch = 8 * kMiB;
constexpr std::size_t kMostLookedAt = std::size_t{1} << 15;

constexpr auto kAnyAge = [](std::uint8_t /*state*/) { return true; };

}  // namespace

IdlePages::IdlePages(std::byte* first_page, std::uint8_t* states)
    : first_page_(first_page),
      states_(states),
      chunk_bits_(static_cast<unsigned>(std::countr_zero(std::max(kSmallestChunk, page_size())))) {
  states_[0] = kUsed;  // by the heap's tables
}

// Only the holder of the arena's lock writes the count.
void IdlePages::add_idle(std::size_t chunks) { idle_chunks_.set(idle_chunks_.get() + chunks); }

void IdlePages::note_used(mm::Block block) {
  mark_used(block.header() - kTagsBefore, block.header() + block.used_size() + kTagsAfter);
}

// What is not mapped keeps the states of purged memory, which it is once it is mapped again.
void IdlePages::note_gap(mm::Block gap, std::span<std::byte> inside) {
  mark_used(gap.header() - kTagsBefore, inside.data());
  mark_used(inside.data() + inside.size(), gap.header() + gap.used_size() + kTagsAfter);
  add_idle(0 - (bytes_in(inside) >> chunk_bits_));
  for (std::uint8_t& state : states_of(inside)) {
    if (state >= kUsed) state = kPurgedEarly;
  }
}

std::size_t IdlePages::bytes_in(std::span<std::byte> range) const {
  const std::span states = states_of(range);
  const auto idle = std::count_if(states.begin(), states.end(),
                                  [](std::uint8_t state) { return state >= kIdle; });
  return static_cast<std::size_t>(idle) << chunk_bits_;
}

void IdlePages::mark_used(const std::byte* begin, const std::byte* end_byte) {
  const std::size_t first = chunk_at(begin);
  const std::size_t end = chunk_at(end_byte - 1) + 1;
  unsigned idle = 0;
  unsigned regretted = 0;
  for (std::uint8_t& state : std::span(states_ + first, end - first)) {
    idle += state >= kIdle ? 1 : 0;
    regretted += state == kPurgedEarly ? 1 : 0;
    state = kUsed;
  }
  add_idle(std::size_t{0} - idle);
  earned_bytes_ = std::min(earned_bytes_ + (std::size_t{regretted} << chunk_bits_), kMostEarned);
  chunks_ = std::max(chunks_, end);
}

void IdlePages::note_freed(mm::Block freed, std::size_t size, mm::Block free_block) {
  const std::size_t first = std::max(chunk_at(freed.header() - kTagsBefore),
                                     chunk_at(free_block.header() + kTagsAfter - 1) + 1);
  const std::size_t end = std::min(chunk_at(freed.header() + size + kTagsAfter - 1) + 1,
                                   chunk_at(free_block.footer(free_block.free_size())));
  if (first >= end) return;
  const std::uint8_t now = state_now();
  unsigned idle = 0;
  for (std::uint8_t& state : std::span(states_ + first, end - first)) {
    idle += state == kUsed ? 1 : 0;
    state = state == kUsed ? now : state;
  }
  add_idle(idle);
}

std::span<std::byte> IdlePages::zeros_in(mm::Block block) const {
  // The chunks at its ends have just had tags written in them.
  const std::size_t end = chunk_at(block.footer(block.used_size()));
  std::span<std::byte> longest(block.payload(), 0);
  for (std::size_t first = chunk_at(block.payload()) + 1, chunk = first; chunk < end; ++chunk) {
    if (states_[chunk] >= kUsed) first = chunk + 1;
    const std::span zeros(start_of(first), start_of(chunk + 1));
    if (zeros.size() > longest.size()) longest = zeros;
  }
  return longest;
}

// Each sweep goes on where the last one stopped. Returns the bytes purged.
template <typename IsDue>
std::size_t IdlePages::sweep(std::size_t most_bytes, std::size_t most_looked_at, State after,
                             IsDue is_due) {
  const ErrnoKept errno_kept;
  const auto is_purged = [&](std::uint8_t state) { return state >= kIdle && is_due(state); };
  std::size_t purged = 0;
  for (std::size_t left = std::min(most_looked_at, chunks_);
       left > 0 && purged < most_bytes && bytes() > 0;) {
    if (next_swept_ >= chunks_) next_swept_ = 0;
    const std::span ahead(states_ + next_swept_, std::min(left, chunks_ - next_swept_));
    const auto first = std::find_if(ahead.begin(), ahead.end(), is_purged);
    const auto wanted = static_cast<std::ptrdiff_t>(((most_bytes - purged - 1) >> chunk_bits_) + 1);
    const auto end =
        std::find_if_not(first, first + std::min(wanted, ahead.end() - first), is_purged);
    const auto count = static_cast<std::size_t>(end - first);
    left -= static_cast<std::size_t>(end - ahead.begin());
    next_swept_ += static_cast<std::size_t>(end - ahead.begin());
    if (count == 0) continue;
    // Locked pages stay, and are not zero then.
    const bool are_gone =
        madvise(start_of(next_swept_ - count), count << chunk_bits_, MADV_DONTNEED) == 0;
    std::fill(first, end, are_gone ? after : kUsed);
    add_idle(0 - count);
    purged += count << chunk_bits_;
  }
  return purged;
}

std::size_t IdlePages::purge_excess(std::size_t used_bytes) {
  const std::size_t kept = options.kept_idle_bytes.get();
  const std::size_t tolerated =
      kept != Options::kByUse ? kept : kAlwaysTolerated + used_bytes + earned_bytes_;
  if (bytes() <= tolerated) [[likely]]
    return 0;
  return sweep(bytes() - tolerated + kLeastPurged, kMostLookedAt, kPurgedEarly, kAnyAge);
}

std::size_t IdlePages::purge_unearned(std::size_t most_bytes) {
  if (bytes() <= earned_bytes_ || options.kept_idle_bytes.get() != Options::kByUse) return 0;
  return sweep(std::min(most_bytes, bytes() - earned_bytes_), kMostLookedAt, kPurgedEarly, kAnyAge);
}

std::size_t IdlePages::purge_aged(std::size_t epochs) {
  if (options.kept_idle_bytes.get() != Options::kByUse) return 0;
  epoch_ = (epoch_ + std::min<std::size_t>(epochs, kLongestCountedPause / kEpoch)) % kEpochs;
  // A program that calls rarely has time for more, or its memory would never all go back.
  const std::size_t turns = std::min<std::size_t>(epochs, kEpochs);
  const unsigned now = state_now();
  const std::size_t purged = sweep(
      turns * kMostAgedPerEpoch, turns * kMostLookedAt, kZero,
      [=](std::uint8_t state) { return (now + kEpochs - state) % kEpochs >= kPurgeAge / kEpoch; });
  earned_bytes_ -= std::min(earned_bytes_, purged);
  return purged;
}

std::size_t IdlePages::purge(std::size_t most_bytes) {
  // The search is in proportion to what is asked for.
  return sweep(most_bytes, std::max(kMostLookedAt, most_bytes >> chunk_bits_), kZero, kAnyAge);
}

}  // namespace heapwright::preload

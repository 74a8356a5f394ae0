#include "checker/threads/race_detector.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace heapwright {
namespace {

// Past this many, a race is still seen, but not which order it lacks.
constexpr std::size_t kMostPastAtomics = std::size_t{1} << 16;
constexpr unsigned kBitsOfAnAddress = 56;

std::uint64_t address_in(RaceDetector::Channel channel, std::uint64_t address) {
  return static_cast<std::uint64_t>(channel) << kBitsOfAnAddress | address;
}

std::string deed_of(const MemoryAccess& access) {
  if (access.is_of_client) return "the program's use of a block";
  return fmt::format("{} {}", access.is_atomic ? "an atomic" : "a",
                     access.writes ? "write" : "read");
}

// The program's accesses have no line in the allocator, so the failure's detail tells of them.
void add_side(Failure& failure, const MemoryAccess& access, const char* lead) {
  if (access.is_of_client) return;
  failure.sides.push_back(access.origin.side(fmt::format(
      "{}thread {} {} at", lead, access.origin.thread, access.writes ? "writes" : "reads")));
}

Side side_of(const WeakOrder& weak) {
  const Atomic& atomic = weak.past.atomic;
  const char* what = atomic.is_fence() ? "fence"
                     : !atomic.writes  ? "load"
                     : atomic.reads    ? "update"
                                       : "store";
  const char* has = atomic.acquires   ? "only acquires"
                    : atomic.releases ? "only releases"
                                      : "is relaxed";
  return weak.past.origin.side(fmt::format("{} is missing: thread {}'s {} {}, at",
                                           weak.lacks_release ? "a release" : "an acquire",
                                           weak.past.origin.thread, what, has));
}

// The allocator's side before the program's, one without a lock before one with, and then a write.
bool is_more_suspect(const MemoryAccess& one, const MemoryAccess& other) {
  const auto innocence = [](const MemoryAccess& access) {
    return std::tuple(access.is_of_client, access.holds_lock, access.has_acquired, access.is_atomic,
                      !access.writes, access.origin.pc);
  };
  return innocence(one) < innocence(other);
}

}  // namespace

void RaceDetector::reset() {
  clocks_.reset();
  history_.clear();
  atomics_.clear();
  acquiring_lines_.fill(UINT32_MAX);
  unwanted_pairs_.clear();
  has_synchronised_ = false;
}

void RaceDetector::access(Range bytes, MemoryAccess access) {
  access.atomics_before = static_cast<std::uint32_t>(atomics_.size());
  record(bytes, access, clocks_.clock_of(access.origin.thread));
}

// The access itself comes after what it acquires, and is part of what it releases.
void RaceDetector::atomic_access(const Atomic& atomic, const Origin& origin, bool holds_lock) {
  const MemoryAccess access{.origin = origin,
                            .writes = atomic.writes,
                            .is_atomic = true,
                            .holds_lock = holds_lock,
                            .atomics_before = static_cast<std::uint32_t>(atomics_.size())};
  synchronise(atomic, origin);
  HappensBefore::Clock clock = clocks_.clock_of(origin.thread);
  if (atomic.releases) --clock[origin.thread];
  record({atomic.address, atomic.address + atomic.size}, access, clock);
}

void RaceDetector::record(Range bytes, MemoryAccess access, const HappensBefore::Clock& clock) {
  if (bytes.end <= bytes.begin) return;
  access.has_acquired = acquiring_lines_[access.origin.thread] == access.origin.line;
  history_.add(bytes, access, clock, races_);
  for (const DataRace& race : races_) judge(race);
  races_.clear();
}

void RaceDetector::synchronise(const Atomic& atomic, const Origin& origin) {
  if (atomic.writes && (atomic.acquires || atomic.releases))
    acquiring_lines_[origin.thread] = atomic.acquires ? origin.line : UINT32_MAX;
  has_synchronised_ = has_synchronised_ || atomic.address < address_in(Channel::kBlock, 0);
  clocks_.apply(origin.thread, atomic);
  if (atomics_.size() < kMostPastAtomics) atomics_.push_back({atomic, origin});
}

void RaceDetector::acquire(Channel channel, std::uint64_t address, unsigned thread) {
  synchronise(Atomic::acquire(address_in(channel, address)),
              {.thread = static_cast<std::uint8_t>(thread)});
}

void RaceDetector::release(Channel channel, std::uint64_t address, unsigned thread) {
  synchronise(Atomic::release(address_in(channel, address)),
              {.thread = static_cast<std::uint8_t>(thread)});
}

void RaceDetector::volatile_access(Range bytes, bool writes, unsigned thread) {
  synchronise({bytes.begin, static_cast<std::uint8_t>(bytes.size()), true, writes, !writes, writes},
              {.thread = static_cast<std::uint8_t>(thread)});
}

void RaceDetector::grant_block(Range block, const Origin& origin) {
  access(block, {.origin = origin, .writes = true, .is_of_client = true});
  // A store, so that nothing is passed on from an earlier block at this address.
  synchronise({address_in(Channel::kBlock, block.begin), 1, false, true, false, true}, origin);
}

void RaceDetector::return_block(Range block, const Origin& origin) {
  acquire(Channel::kBlock, block.begin, origin.thread);
  access(block, {.origin = origin, .writes = true, .is_of_client = true});
}

void RaceDetector::take_new_memory(Range range, unsigned thread) {
  history_.forget(range);
  clocks_.forget(range);
  acquire(Channel::kKernel, 0, thread);
}

void RaceDetector::judge(const DataRace& race) {
  const auto& [earlier, later, address, is_guarded] = race;
  Pairs& passed_over = faults_.is_selective() ? unwanted_pairs_ : muted_pairs_;
  const std::pair pair(earlier.origin.pc, later.origin.pc);
  if (faults_.first() || passed_over.contains(pair)) return;

  const bool blames_later = is_more_suspect(later, earlier);
  const MemoryAccess& suspect = blames_later ? later : earlier;
  const MemoryAccess& other = blames_later ? earlier : later;
  const bool lacks_lock = other.holds_lock && !suspect.holds_lock;
  const auto is_known = [this](const WeakOrder& each) {
    return !faults_.is_selective() &&
           !faults_.wants(faults_.site_of(Kind::kDataRace, each.past.origin.pc));
  };
  std::vector<WeakOrder> weak =
      find_weak_orders(std::span(atomics_).subspan(earlier.atomics_before), earlier.origin.thread,
                       later.origin.thread, is_known);
  // Any relaxed counter that both threads touch would order them, if both its ends were stronger.
  if (weak.size() > 1 && lacks_lock) weak.clear();
  const std::uint64_t site =
      faults_.site_of(Kind::kDataRace, (weak.empty() ? suspect.origin : weak[0].past.origin).pc);
  if (!faults_.wants(site)) {
    passed_over.insert(pair);
    return;
  }

  Failure failure{Kind::kDataRace,
                  fmt::format("{} races with {}", deed_of(later), deed_of(earlier)),
                  fmt::format("nothing orders thread {} in call {} before thread {} in call {}",
                              earlier.origin.thread, earlier.origin.line + 1, later.origin.thread,
                              later.origin.line + 1),
                  address};
  if (weak.size() == 1) failure.sign = Sign::kWeakOrder;
  if (weak.empty() && (is_guarded || !has_synchronised_)) failure.sign = Sign::kNoLock;
  for (const WeakOrder& each : weak) failure.sides.push_back(side_of(each));
  if (weak.empty()) {
    add_side(failure, suspect, lacks_lock ? "the race: with no lock, " : "the race: ");
    add_side(failure, other, lacks_lock ? "under a lock, " : "and ");
  } else {
    add_side(failure, earlier, "before that, ");
    add_side(failure, later, "after it, ");
  }
  faults_.add(std::move(failure), site);
}

}  // namespace heapwright

#include "runtime/system/arena.hpp"

#include <fmt/core.h>
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "allocator/align.hpp"

namespace heapwright {
namespace {

// The start of the heap stays resident and is overwritten in full. Past it, pages go back to the
// kernel between sequences and only the ends of each new piece are made dirty.
constexpr std::uint64_t kResident = 512 * kKiB;
// Up to here, clearing pages is quicker than giving them back and faulting them in again.
constexpr std::uint64_t kCleared = 32 * kMiB;
constexpr std::uint64_t kDirtyEnd = kPageSize;
// The lab's own heap has readable neighbours, and many a heap checker glances at them.
constexpr std::uint64_t kMargin = 2 * kPageSize;
constexpr std::uint64_t kLargestFence = 8 * kGiB;
constexpr std::uint64_t kPoisonedEdge = 256;
constexpr std::uint64_t kSpaceForGaps = 256 * kMiB;
constexpr std::uint64_t kSmallestGap = 64;
constexpr std::size_t kGapsToTry = 64;

void* at(std::uint64_t address) { return reinterpret_cast<void*>(address); }

// Mappings get their addresses from a zone that leaves room for the gaps and for fragmentation.
std::uint64_t mapping_zone_size(const Contract& contract) {
  if (!contract.is_in_pieces() && !contract.supply.maps) return 0;
  return 2 * align_up(contract.heap_limit, kPageSize) + kSpaceForGaps;
}

void make_zero(Range range) {
  if (range.size() > kResident) return discard(range.begin, range.end);
  std::memset(at(range.begin), 0, range.size());
}

}  // namespace

Arena::Arena(const Contract& contract) : contract_(contract) {
  current_ = this;
  if (contract.is_unlimited) return;
  // A pool or a break may start up to a page late.
  const std::uint64_t break_zone =
      contract.is_in_pieces() ? 0 : align_up(contract.heap_limit, kPageSize) + kPageSize;
  const std::uint64_t capacity = break_zone + mapping_zone_size(contract);
  const std::uint64_t fence =
      align_down(std::min(kLargestFence, contract.heap_address / 16), kPageSize);
  origin_ = contract.heap_address;
  reservation_ = Reservation(origin_ - kMargin, origin_ + capacity + kMargin, fence - kMargin);
  fenced_ = {origin_ - fence, origin_ + capacity + fence};
  heap_ = {origin_, origin_};
  mapping_zone_ = {origin_ + break_zone, origin_ + capacity};
  ASAN_POISON_MEMORY_REGION(at(origin_ - kPoisonedEdge), kPoisonedEdge);
  reset();
}

Arena::~Arena() {
  current_ = nullptr;
  if (fenced_.size() == 0) return;
  ASAN_UNPOISON_MEMORY_REGION(at(heap_.end), kPoisonedEdge);
}

void Arena::reset() {
  limit_ = contract_.heap_limit;
  pool_offset_ = requests_until_refusal_ = refusal_ = wanted_address_ = 0;
  dirt_ = kDirt;
  if (contract_.is_unlimited) return;
  forget_contents();
  forget_pieces();
  heap_.begin = origin_;
  move_break(origin_);
}

void Arena::forget_contents() {
  // After an init, the break lies inside what is cleared.
  ASAN_UNPOISON_MEMORY_REGION(at(heap_.end), kPoisonedEdge);
  // Most of a long pool is never touched, and costs nothing to give back.
  const std::uint64_t cleared_end =
      std::min(prepared_end_, origin_ + (contract_.has_pool() ? 2 * kResident : kCleared));
  if (cleared_end > origin_ + kResident)
    std::memset(at(origin_ + kResident), 0, cleared_end - origin_ - kResident);
  if (prepared_end_ > cleared_end) discard(cleared_end, prepared_end_);
  prepared_end_ = origin_;
}

void Arena::forget_pieces() {
  if (pieces_.bytes() != 0) unmap(mapping_zone_);
  pieces_.clear();
  is_whole_ = !contract_.is_in_pieces();
  first_gap_ = mapping_zone_.begin;
  peak_size_ = 0;
}

void Arena::rewind() {
  if (contract_.is_unlimited) return;
  if (contract_.supply.has_break) forget_contents();
  forget_pieces();
  heap_.begin = contract_.is_in_pieces() ? origin_ : start();
  move_break(heap_.begin + (contract_.has_pool() ? limit_ : 0));
}

void Arena::set_limit(std::uint64_t bytes) { limit_ = contract_.limit_for(bytes); }

void Arena::set_pool_offset(std::uint64_t bytes) {
  pool_offset_ = align_down(bytes % kPageSize, contract_.pool_alignment);
}

bool Arena::admits(std::uint64_t bytes) {
  const bool chosen = static_cast<std::int64_t>(bytes) > 0 && requests_until_refusal_ > 0 &&
                      --requests_until_refusal_ == 0;
  if (!chosen && bytes <= limit_ - std::min(limit_, size())) return true;
  note_refusal(bytes);
  return false;
}

void Arena::note_refusal(std::uint64_t bytes) {
  refusal_ = refusal_ == 0 ? bytes : std::min(refusal_, bytes);
}

std::byte* Arena::grow(std::int64_t increment) {
  const auto bytes = static_cast<std::uint64_t>(increment);
  const std::uint64_t old_end = heap_.end;
  const bool shrinks = increment < 0 && contract_.supply.has_break && 0 - bytes <= heap_.size();
  if (!shrinks && !admits(bytes)) return nullptr;
  if (shrinks) peak_size_ = peak_size();
  // The kernel hands back zeros where sbrk gave memory up and took it again.
  if (shrinks) make_zero({old_end + bytes, old_end});
  move_break(old_end + bytes);
  return static_cast<std::byte*>(at(old_end));
}

void Arena::prepare_for(std::uint64_t bytes) {
  prepare_up_to(std::min(heap_.end + std::min(bytes, limit_), mapping_zone_.begin));
}

void Arena::follow_break(Range piece) {
  if (!Range{origin_, mapping_zone_.begin}.holds(piece.end, 0)) return;
  if (heap_.size() == 0) heap_.begin = std::min(piece.begin, piece.end);
  move_break(piece.end);
}

std::uint64_t Arena::find_gap(std::uint64_t bytes, std::uint64_t alignment,
                              std::size_t tries) const {
  const std::uint64_t gap = std::clamp(alignment, kSmallestGap, kPageSize);
  const std::uint64_t first = tries == SIZE_MAX ? mapping_zone_.begin : first_gap_;
  std::uint64_t address = align_up(first, alignment);
  const std::span<const Range> later = pieces_.from(address - gap);
  for (const Range& next : later) {
    if (address + bytes + gap <= next.begin) break;
    address = align_up((tries == 0 ? later.back() : next).end + gap, alignment);
    if (tries-- == 0) break;
  }
  return mapping_zone_.holds(address, bytes) ? address : 0;
}

void Arena::add_mapping(Range range) {
  pieces_.add(range);
  peak_size_ = peak_size();
  if (contract_.is_in_pieces()) heap_.end = std::max(heap_.end, range.end);
}

std::uint64_t Arena::map(std::uint64_t bytes, std::uint64_t alignment) {
  if (!admits(bytes)) return 0;
  std::uint64_t address = find_gap(bytes, alignment, kGapsToTry);
  if (address == 0) address = find_gap(bytes, alignment, SIZE_MAX);
  if (address == 0) {
    note_refusal(bytes);
  } else {
    add_mapping({address, address + bytes});
  }
  return address;
}

void Arena::note_wish_for(std::uint64_t address) {
  if (wanted_address_ == 0 && !fenced_.holds(address, 1)) wanted_address_ = address;
}

bool Arena::map_at(Range range) {
  if (!mapping_zone_.holds(range.begin, range.size())) return false;
  const bool is_held = pieces_.holds(range.begin, range.size());
  if (!is_held && !admits(range.size())) return false;
  unmap(range);
  add_mapping(range);
  return true;
}

void Arena::unmap(Range range) {
  for (const Range& part : pieces_.within(range)) {
    make_zero(part);
    first_gap_ = std::min(first_gap_, part.begin);
  }
  pieces_.remove(range);
}

void Arena::add_pool_piece(Range piece) {
  is_whole_ = false;
  pieces_.add(piece);
}

std::uint64_t Arena::take_refusal() { return std::exchange(refusal_, 0); }

void Arena::move_break(std::uint64_t end) {
  ASAN_UNPOISON_MEMORY_REGION(at(heap_.end), kPoisonedEdge);
  prepare_up_to(end);
  heap_.end = end;
  ASAN_POISON_MEMORY_REGION(at(heap_.end), kPoisonedEdge);
}

void Arena::prepare_up_to(std::uint64_t end) {
  if (end <= prepared_end_) return;
  const std::uint64_t begin = std::exchange(prepared_end_, end);
  const bool dirty = !contract_.supply.has_break && contract_.starts_dirty;
  const std::uint64_t head_end =
      std::min(end, std::max(origin_ + kResident, dirty ? begin + kDirtyEnd : begin));
  std::memset(at(begin), dirty ? dirt_ : 0, head_end - begin);
  const std::uint64_t tail = std::min(end - head_end, kDirtyEnd);
  if (dirty) std::memset(at(end - tail), dirt_, tail);
}

std::string Arena::place_of(std::uint64_t address) const {
  if (!fenced_.holds(address, 1)) return fmt::format("{:#x}", address);
  if (address < heap_.begin) return fmt::format("heap-{:#x}", heap_.begin - address);
  return fmt::format("heap+{:#x}", address - heap_.begin);
}

std::string Arena::place_of(std::uint64_t address, std::uint64_t size) const {
  if (size > ~address) return place_of(address) + " onwards";
  const bool relative = fenced_.holds(address, 1);
  if (relative && address < heap_.begin) return place_of(address) + ".." + place_of(address + size);
  return fmt::format("{}..{:#x}", place_of(address), address + size - (relative ? heap_.begin : 0));
}

std::string Arena::extent_near(std::uint64_t address) const {
  const bool is_a_piece = pieces_.bytes() != 0 && (!is_whole_ || address >= mapping_zone_.begin);
  if (!is_a_piece && !is_whole_) return "nothing is mapped";
  const Range range = is_a_piece ? pieces_.nearest(address) : heap_;
  return fmt::format("{} is {}", is_a_piece ? "the nearest piece of the heap" : "the heap",
                     place_of(range.begin, range.size()));
}

}  // namespace heapwright

#include "runtime/system/region.hpp"

#include <sanitizer/asan_interface.h>

#include <bit>
#include <cstring>
#include <system_error>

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
constexpr std::uint64_t kPoisonedEdge = 256;

}  // namespace

bool can_move_pool(const Contract& contract) {
  return contract.has_pool() && contract.supply.array_alignment == 0 &&
         !contract.shape.gives_offsets && contract.heap_address == kHighHeapAddress &&
         contract.heap_limit <= kGiB && address_space_limit() == UINT64_MAX;
}

// No two places overlap, with their margins.
std::uint64_t displacement_for(const Contract& contract, std::uint64_t bytes) {
  return align_down(bytes & UINT32_MAX,
                    2 * std::bit_ceil(std::clamp<std::uint64_t>(contract.heap_limit, kMiB, kGiB)));
}

Region::Region(const Contract& contract, std::uint64_t capacity, std::uint64_t fence)
    : contract_(contract),
      capacity_{contract.heap_address, contract.heap_address + capacity},
      used_{capacity_.begin, capacity_.begin} {
  if (capacity == 0) return;
  reservation_ = Reservation(capacity_.begin - kMargin, capacity_.end + kMargin, fence - kMargin);
  ASAN_POISON_MEMORY_REGION(pointer_to(capacity_.begin - kPoisonedEdge), kPoisonedEdge);
  reset();
}

Region::~Region() {
  if (capacity_.size() != 0) ASAN_UNPOISON_MEMORY_REGION(pointer_to(used_.end), kPoisonedEdge);
}

void Region::reset() {
  set_offset(0);
  dirt_ = kDirt;
  forget_contents();
  move_to(contract_.heap_address);
  rewind(0);
}

void Region::forget_contents() {
  if (capacity_.size() == 0) return;
  // After an init, the break lies inside what is cleared.
  ASAN_UNPOISON_MEMORY_REGION(pointer_to(used_.end), kPoisonedEdge);
  const std::uint64_t resident_end = capacity_.begin + kResident;
  // Most of a long pool is never touched, and costs nothing to give back.
  const std::uint64_t cleared_end =
      std::min(prepared_end_, capacity_.begin + (contract_.has_pool() ? 2 * kResident : kCleared));
  if (cleared_end > resident_end)
    std::memset(pointer_to(resident_end), 0, cleared_end - resident_end);
  if (prepared_end_ > cleared_end) discard(cleared_end, prepared_end_);
  prepared_end_ = capacity_.begin;
}

void Region::rewind(std::uint64_t length) {
  if (capacity_.size() == 0) return;
  pieces_.clear();
  used_.begin = start();
  set_end(used_.begin + length);
}

void Region::set_offset(std::uint64_t bytes) {
  offset_ = contract_.supply.array_alignment != 0
                ? contract_.supply.array_alignment % kPageSize
                : align_down(bytes % kPageSize, contract_.pool_alignment);
}

void Region::move_by(std::uint64_t bytes) {
  forget_contents();
  move_to(contract_.heap_address + displacement_for(contract_, bytes));
  rewind(0);
}

// The usual place stays mapped, since most sequences go back to it.
void Region::move_to(std::uint64_t begin) {
  if (begin == capacity_.begin || capacity_.size() == 0) return;
  const auto map_anew = [this](int protection) {
    if (capacity_.begin == contract_.heap_address) return;
    const std::uint64_t first = align_down(capacity_.begin - kMargin, page_size());
    if (mmap(pointer_to(first), capacity_.end + kMargin - first, protection, kLazily | MAP_FIXED,
             -1, 0) == MAP_FAILED)
      throw std::system_error(errno, std::generic_category(), "cannot move the pool");
  };
  map_anew(PROT_NONE);
  capacity_ = {begin, begin + capacity_.size()};
  used_ = {begin, begin};
  prepared_end_ = begin;
  map_anew(PROT_READ | PROT_WRITE);
}

void Region::move_break(std::uint64_t end) {
  if (end < used_.end) make_zero(align_up(end, page_size()), align_up(used_.end, page_size()));
  set_end(end);
}

void Region::prepare_for(std::uint64_t bytes) {
  prepare_up_to(used_.end + std::min(bytes, capacity_.end - used_.end));
}

void Region::follow_break(Range piece) {
  if (!capacity_.holds(piece.end, 0)) return;
  if (used_.size() == 0) used_.begin = std::min(piece.begin, piece.end);
  set_end(piece.end);
}

void Region::set_end(std::uint64_t end) {
  ASAN_UNPOISON_MEMORY_REGION(pointer_to(used_.end), kPoisonedEdge);
  prepare_up_to(end);
  used_.end = end;
  ASAN_POISON_MEMORY_REGION(pointer_to(used_.end), kPoisonedEdge);
}

void Region::prepare_up_to(std::uint64_t end) {
  if (end <= prepared_end_) return;
  const std::uint64_t begin = std::exchange(prepared_end_, end);
  const bool dirty = contract_.has_dirt();
  const std::uint64_t head_end =
      std::min(end, std::max(capacity_.begin + kResident, dirty ? begin + kDirtyEnd : begin));
  std::memset(pointer_to(begin), dirty ? dirt_ : 0, head_end - begin);
  const std::uint64_t tail = std::min(end - head_end, kDirtyEnd);
  if (dirty) std::memset(pointer_to(end - tail), dirt_, tail);
}

}  // namespace heapwright

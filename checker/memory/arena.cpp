#include "checker/memory/arena.hpp"

#include <fmt/core.h>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>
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

void* at(std::uint64_t address) { return reinterpret_cast<void*>(address); }

}  // namespace

Arena::Arena(const Traits& traits) : traits_(traits) {
  current_ = this;
  if (traits.heap == HeapKind::kProcess) return;
  const std::uint64_t capacity = align_up(traits.heap_limit, kPageSize);
  const std::uint64_t fence =
      align_down(std::min(kLargestFence, traits.heap_address / 16), kPageSize);
  const std::uint64_t length = capacity + 2 * fence;
  void* wanted = at(traits.heap_address - fence);
  void* mapped = mmap(wanted, length, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0);
  origin_ = traits.heap_address;
  if (mapped != wanted ||
      mprotect(at(origin_ - kMargin), capacity + 2 * kMargin, PROT_READ | PROT_WRITE) != 0) {
    throw std::system_error(
        errno, std::generic_category(),
        fmt::format("cannot reserve a heap of {} bytes at {:#x}", capacity, origin_));
  }
  fenced_ = {address_of(mapped), address_of(mapped) + length};
  heap_ = {origin_, origin_};
  ASAN_POISON_MEMORY_REGION(at(origin_ - kPoisonedEdge), kPoisonedEdge);
  reset();
}

Arena::~Arena() {
  current_ = nullptr;
  if (fenced_.size() == 0) return;
  ASAN_UNPOISON_MEMORY_REGION(at(heap_.end), kPoisonedEdge);
  munmap(at(fenced_.begin), fenced_.size());
}

void Arena::reset() {
  limit_ = traits_.heap_limit;
  pool_offset_ = requests_until_refusal_ = refusal_ = 0;
  if (traits_.heap == HeapKind::kProcess) return;
  forget_contents();
  heap_.begin = origin_;
  move_break(origin_);
}

void Arena::forget_contents() {
  const std::uint64_t cleared_end = std::min(prepared_end_, origin_ + kCleared);
  if (cleared_end > origin_ + kResident)
    std::memset(at(origin_ + kResident), 0, cleared_end - origin_ - kResident);
  if (prepared_end_ > cleared_end)
    madvise(at(cleared_end), prepared_end_ - cleared_end, MADV_DONTNEED);
  prepared_end_ = origin_;
}

void Arena::rewind() {
  if (traits_.heap == HeapKind::kProcess) return;
  if (traits_.heap == HeapKind::kSbrk) forget_contents();
  heap_.begin = origin_ + pool_offset_;
  move_break(heap_.begin + (traits_.heap == HeapKind::kPool ? limit_ : 0));
}

void Arena::set_limit(std::uint64_t bytes) {
  limit_ = std::min(std::max(bytes, traits_.min_pool), traits_.heap_limit);
}

void Arena::set_pool_offset(std::uint64_t bytes) {
  pool_offset_ = align_down(bytes % kPageSize, traits_.pool_alignment);
}

std::byte* Arena::grow(std::int64_t increment) {
  const auto bytes = static_cast<std::uint64_t>(increment);
  const std::uint64_t old_end = heap_.end;
  const bool chosen =
      increment > 0 && requests_until_refusal_ > 0 && --requests_until_refusal_ == 0;
  const bool shrinks =
      increment < 0 && traits_.heap == HeapKind::kSbrk && 0 - bytes <= heap_.size();
  if (!shrinks && (chosen || bytes > limit_ - std::min(limit_, heap_.size()))) {
    refusal_ = refusal_ == 0 ? bytes : std::min(refusal_, bytes);
    return nullptr;
  }
  // The kernel hands back zeros where sbrk gave memory up and took it again.
  if (shrinks) std::memset(at(old_end + bytes), 0, std::min(0 - bytes, kResident));
  if (shrinks && 0 - bytes > kResident) {
    madvise(at(align_down(old_end + bytes + kResident, kPageSize)),
            0 - bytes - kResident + kPageSize, MADV_DONTNEED);
  }
  move_break(old_end + bytes);
  return static_cast<std::byte*>(at(old_end));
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
  const bool dirty = traits_.heap != HeapKind::kSbrk && traits_.starts_dirty;
  const std::uint64_t head_end =
      std::min(end, std::max(origin_ + kResident, dirty ? begin + kDirtyEnd : begin));
  std::memset(at(begin), dirty ? kDirt : 0, head_end - begin);
  const std::uint64_t tail = std::min(end - head_end, kDirtyEnd);
  if (dirty) std::memset(at(end - tail), kDirt, tail);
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

}  // namespace heapwright

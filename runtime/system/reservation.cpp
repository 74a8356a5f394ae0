#include "runtime/system/reservation.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>
#include <utility>

#include "allocator/align.hpp"
#include "support/text.hpp"
#include "support/units.hpp"

namespace heapwright {
namespace {

// Inaccessible pages count against `ulimit -v` like any others.
constexpr std::uint64_t kLimitPerFence = 64;
// Only giant blocks lie further in. A huge page for each of their tags would soon fill the memory.
constexpr std::uint64_t kDenseBytes = 128 * kMiB;

std::uint64_t affordable_fence(std::uint64_t wanted) {
  return align_down(std::min(wanted, address_space_limit() / kLimitPerFence), page_size());
}

}  // namespace

Reservation::Reservation(std::uint64_t begin, std::uint64_t end, std::uint64_t fence) {
  const std::uint64_t first = align_down(begin, page_size());
  const std::uint64_t usable = align_up(end, page_size()) - first;
  fence = affordable_fence(fence);
  int error = map_at({first - fence, first + usable + fence}, PROT_NONE) ? 0 : errno;
  if (error == 0 && mprotect(pointer_to(first), usable, PROT_READ | PROT_WRITE) != 0) {
    error = errno;
    munmap(pointer_to(first - fence), usable + 2 * fence);
  }
  if (error != 0) {
    const std::string what =
        fmt::format("cannot reserve a heap of {} near {:#x}", bytes_text(end - begin), begin);
    throw std::system_error(error == EEXIST ? EADDRINUSE : error, std::generic_category(), what);
  }
  begin_ = first - fence;
  length_ = usable + 2 * fence;
  if (usable > kDenseBytes)
    madvise(pointer_to(first + kDenseBytes), usable - kDenseBytes, MADV_NOHUGEPAGE);
}

Reservation::~Reservation() {
  if (length_ != 0) munmap(pointer_to(begin_), length_);
}

Reservation& Reservation::operator=(Reservation&& other) noexcept {
  std::swap(begin_, other.begin_);
  std::swap(length_, other.length_);
  return *this;
}

bool map_at(Range pages, int protection, int flags, int file, off_t offset) {
  void* mapped = mmap(pointer_to(pages.begin), pages.size(), protection,
                      flags | MAP_FIXED_NOREPLACE, file, offset);
  if (mapped == MAP_FAILED || address_of(mapped) == pages.begin) return mapped != MAP_FAILED;
  // Linux before 4.17, and some emulators, take the address as a hint.
  munmap(mapped, pages.size());
  errno = EEXIST;
  return false;
}

std::uint64_t address_space_limit() {
  rlimit mapped{};
  rlimit writable{};
  getrlimit(RLIMIT_AS, &mapped);
  getrlimit(RLIMIT_DATA, &writable);
  return std::min(mapped.rlim_cur, writable.rlim_cur);
}

bool can_reserve(std::uint64_t bytes) {
  const int saved_errno = errno;
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, kLazily, -1, 0);
  if (memory != MAP_FAILED) munmap(memory, bytes);
  errno = saved_errno;
  return memory != MAP_FAILED;
}

// madvise refuses a start inside a page and locked memory, and it rounds the length up.
void discard(std::uint64_t begin, std::uint64_t end) {
  const std::uint64_t first = align_up(begin, page_size());
  const std::uint64_t last = align_down(end, page_size());
  if (first < last && madvise(pointer_to(first), last - first, MADV_DONTNEED) == 0) {
    std::memset(pointer_to(begin), 0, first - begin);
    std::memset(pointer_to(last), 0, end - last);
  } else if (begin < end) {
    std::memset(pointer_to(begin), 0, end - begin);
  }
}

void make_zero(std::uint64_t begin, std::uint64_t end) {
  constexpr std::uint64_t kQuickerToClear = 512 * kKiB;
  if (end - begin > kQuickerToClear) return discard(begin, end);
  std::memset(pointer_to(begin), 0, end - begin);
}

}  // namespace heapwright

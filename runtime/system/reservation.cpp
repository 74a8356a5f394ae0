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
#include "support/architecture.hpp"
#include "support/text.hpp"
#include "support/units.hpp"

namespace heapwright {
namespace {

constexpr int kLazily = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
// Inaccessible pages count against `ulimit -v` like any others.
constexpr std::uint64_t kLimitPerFence = 64;
// Only giant blocks lie further in. A huge page for each of their tags would soon fill the memory.
constexpr std::uint64_t kDenseBytes = 128 * kMiB;

void* at(std::uint64_t address) { return reinterpret_cast<void*>(address); }

std::uint64_t affordable_fence(std::uint64_t wanted) {
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  return align_down(std::min<std::uint64_t>(wanted, limit.rlim_cur / kLimitPerFence),
                    architecture::page_size());
}

// Returns 0 or the error.
int map_inaccessible(std::uint64_t address, std::uint64_t length) {
  void* mapped = mmap(at(address), length, PROT_NONE, kLazily | MAP_FIXED_NOREPLACE, -1, 0);
  if (mapped == at(address)) return 0;
  if (mapped == MAP_FAILED) return errno;
  // Linux before 4.17, and some emulators, take the address as a hint.
  munmap(mapped, length);
  return EEXIST;
}

}  // namespace

Reservation::Reservation(std::uint64_t begin, std::uint64_t end, std::uint64_t fence) {
  const std::uint64_t first = align_down(begin, architecture::page_size());
  const std::uint64_t usable = align_up(end, architecture::page_size()) - first;
  fence = affordable_fence(fence);
  int error = map_inaccessible(first - fence, usable + 2 * fence);
  if (error == 0 && mprotect(at(first), usable, PROT_READ | PROT_WRITE) != 0) {
    error = errno;
    munmap(at(first - fence), usable + 2 * fence);
  }
  if (error != 0) {
    const std::string what =
        fmt::format("cannot reserve a heap of {} near {:#x}", bytes_text(end - begin), begin);
    throw std::system_error(error == EEXIST ? EADDRINUSE : error, std::generic_category(), what);
  }
  begin_ = first - fence;
  length_ = usable + 2 * fence;
  if (usable > kDenseBytes) madvise(at(first + kDenseBytes), usable - kDenseBytes, MADV_NOHUGEPAGE);
}

Reservation::~Reservation() {
  if (length_ != 0) munmap(at(begin_), length_);
}

Reservation& Reservation::operator=(Reservation&& other) noexcept {
  std::swap(begin_, other.begin_);
  std::swap(length_, other.length_);
  return *this;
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
  const std::uint64_t first = align_up(begin, architecture::page_size());
  const std::uint64_t last = align_down(end, architecture::page_size());
  if (first < last && madvise(at(first), last - first, MADV_DONTNEED) == 0) {
    std::memset(at(begin), 0, first - begin);
    std::memset(at(last), 0, end - last);
  } else if (begin < end) {
    std::memset(at(begin), 0, end - begin);
  }
}

}  // namespace heapwright

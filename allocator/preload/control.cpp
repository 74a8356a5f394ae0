// glibc's functions that look into the heap or tune it. Without these, a program's calls would
// reach glibc's own heap, which is not in use.
#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <limits>

#include "allocator/preload/options.hpp"
#include "allocator/preload/process_heap.hpp"

namespace {

using heapwright::preload::options;
using heapwright::preload::Usage;

bool set_option(int name, int value) {
  // As in glibc, a negative value is a very large one.
  const auto size = static_cast<size_t>(value < 0 ? -1 : value);
  switch (name) {
    case M_MMAP_THRESHOLD:
      if (size > heapwright::preload::kAlwaysHugeSize) return false;
      options.huge_size_is_fixed.set(true);
      options.huge_size.set(size);
      return true;
    case M_MMAP_MAX:
      options.most_huge_blocks.set(std::min(size, heapwright::preload::kMostHugeBlocks));
      return true;
    case M_TRIM_THRESHOLD:
      options.kept_idle_bytes.set(size);
      return true;
    case M_ARENA_MAX:
      if (value > 0) options.most_arenas.set(size);
      return true;
    case M_PERTURB:
      return value == 0;
    // Hints about parts of glibc's design that this one does not have.
    case M_MXFAST:
    case M_TOP_PAD:
    case M_ARENA_TEST:
    case M_CHECK_ACTION:
      return true;
    default:
      return false;
  }
}

// mallinfo and mallinfo2 differ only in the width of their fields.
template <typename Info>
Info heap_info() {
  using Field = decltype(Info::arena);
  const auto clamped = [](size_t value) {
    return static_cast<Field>(std::min<size_t>(value, std::numeric_limits<Field>::max()));
  };
  const Usage usage = heapwright::preload::usage();
  Info info{};
  info.arena = clamped(usage.heap_bytes);
  info.hblks = clamped(usage.huge_blocks);
  info.hblkhd = clamped(usage.huge_bytes);
  info.uordblks = clamped(usage.used_bytes);
  info.fordblks = clamped(usage.heap_bytes - usage.used_bytes);
  info.keepcost = clamped(usage.idle_bytes);
  return info;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int malloc_trim(size_t /*pad*/) noexcept { return heapwright::preload::trim() ? 1 : 0; }
int mallopt(int name, int value) noexcept { return set_option(name, value) ? 1 : 0; }

struct mallinfo2 mallinfo2() noexcept {
  return heap_info<struct mallinfo2>();
}
struct mallinfo mallinfo() noexcept {
  return heap_info<struct mallinfo>();
}

void malloc_stats() noexcept {
  const Usage usage = heapwright::preload::usage();
  std::fprintf(stderr,
               "Total (incl. mmap):\n"
               "system bytes     = %10zu\nin use bytes     = %10zu\nidle bytes       = %10zu\n"
               "arenas           = %10zu\nmmap regions     = %10zu\nmmap bytes       = %10zu\n",
               usage.heap_bytes + usage.huge_bytes, usage.used_bytes + usage.huge_bytes,
               usage.idle_bytes, usage.arenas, usage.huge_blocks, usage.huge_bytes);
}

int malloc_info(int flags, FILE* stream) noexcept {
  if (flags != 0) {
    errno = EINVAL;
    return -1;
  }
  const Usage usage = heapwright::preload::usage();
  const int written = std::fprintf(stream,
                                   "<malloc version=\"1\">\n<total type=\"rest\" size=\"%zu\"/>\n"
                                   "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                                   "<system type=\"current\" size=\"%zu\"/>\n</malloc>\n",
                                   usage.heap_bytes - usage.used_bytes, usage.huge_blocks,
                                   usage.huge_bytes, usage.heap_bytes);
  return written < 0 ? -1 : 0;
}
}
#pragma GCC visibility pop

#include "allocator/preload/thp.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "allocator/address_space.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kSmallestPage = 4096;
// A sample is dense if at most one in this many of its pages is untouched.
constexpr std::size_t kPagesPerUntouched = 16;

bool is_dense(std::byte* sample) {
  std::array<unsigned char, ThpAdvisor::kHugePage / kSmallestPage> states{};
  if (mincore(sample, ThpAdvisor::kHugePage, states.data()) != 0) return false;
  const std::size_t pages = ThpAdvisor::kHugePage / page_size();
  const auto resident = std::count_if(states.begin(), states.end(),
                                      [](unsigned char state) { return (state & 1) != 0; });
  return static_cast<std::size_t>(resident) >= pages - pages / kPagesPerUntouched;
}

}  // namespace

void ThpAdvisor::note_mapped(std::span<std::byte> heap, std::size_t added) {
  if (heap.size() < kSmallestHeap || added < 2 * kHugePage) return;
  const ErrnoKept errno_kept;
  const std::span stretch = heap.last(added);
  std::byte* const last_sample = std::exchange(sample_, stretch.data());
  if (last_sample == nullptr || !is_dense(last_sample)) return;
  has_advised_ |= madvise(sample_ + kHugePage, added - kHugePage, MADV_HUGEPAGE) == 0;
}

void ThpAdvisor::note_purged(std::span<std::byte> heap) {
  const ErrnoKept errno_kept;
  if (std::exchange(has_advised_, false)) madvise(heap.data(), heap.size(), MADV_NOHUGEPAGE);
}

}  // namespace heapwright::preload

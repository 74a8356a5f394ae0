#include "allocator/preload/thp.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "allocator/address_space.hpp"
#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kSmallestPage = 4096;
// A sample is dense if at most one in this many of its pages is untouched.
constexpr std::size_t kPagesPerUntouched = 16;

// Fewer pages than this say nothing of a mapping.
constexpr std::size_t kSmallestSample = ThpAdvisor::kHugePage / 8;
// Any shorter one may hold no whole huge page.
constexpr std::size_t kSmallestAdvised = 2 * ThpAdvisor::kHugePage;

// These are only hints, so threads may race for them.
constinit Relaxed<std::uintptr_t> unsampled_start;
constinit Relaxed<std::uintptr_t> unsampled_end;
constinit Relaxed<std::size_t> longest_advised;

// At most a huge page long.
bool is_dense(std::span<std::byte> sample) {
  std::array<unsigned char, ThpAdvisor::kHugePage / kSmallestPage> states{};
  if (mincore(sample.data(), sample.size(), states.data()) != 0) return false;
  const std::size_t pages = sample.size() / page_size();
  const auto resident = std::count_if(states.begin(), states.end(),
                                      [](unsigned char state) { return (state & 1) != 0; });
  return static_cast<std::size_t>(resident) >= pages - pages / kPagesPerUntouched;
}

void sample_mapping(std::uintptr_t start, std::uintptr_t end) {
  constexpr std::size_t kHugePage = ThpAdvisor::kHugePage;
  const std::span head(pointer_to<std::byte>(start), kHugePage - start % kHugePage);
  const std::span tail(pointer_to<std::byte>(align_down(end, kHugePage)), end % kHugePage);
  if (head.size() + tail.size() < kSmallestSample) return;
  const bool is_filled = is_dense(head) && (tail.empty() || is_dense(tail));
  longest_advised.set(is_filled ? std::max(longest_advised.get(), 2 * (end - start)) : 0);
}

}  // namespace

void ThpAdvisor::note_mapped(std::span<std::byte> heap, std::size_t added) {
  if (heap.size() < kSmallestHeap || added < 2 * kHugePage) return;
  const ErrnoKept errno_kept;
  const std::span stretch = heap.last(added);
  std::byte* const last_sample = std::exchange(sample_, stretch.data());
  if (last_sample == nullptr || !is_dense({last_sample, kHugePage})) return;
  has_advised_ |= madvise(sample_ + kHugePage, added - kHugePage, MADV_HUGEPAGE) == 0;
}

void ThpAdvisor::note_purged(std::span<std::byte> heap) {
  const ErrnoKept errno_kept;
  if (std::exchange(has_advised_, false)) madvise(heap.data(), heap.size(), MADV_NOHUGEPAGE);
}

// The block's header has been written, so its head has small pages even if it is aligned.
void advise_new_mapping(std::span<std::byte> mapping) {
  if (mapping.size() < kSmallestAdvised) return;
  if (const std::uintptr_t last = unsampled_start.get()) sample_mapping(last, unsampled_end.get());
  unsampled_start.set(address_of(mapping.data()));
  unsampled_end.set(address_of(mapping.data()) + mapping.size());
  if (mapping.size() <= longest_advised.get())
    madvise(mapping.data(), mapping.size(), MADV_HUGEPAGE);
}

void sample_old_mapping(std::span<std::byte> mapping) {
  const std::uintptr_t start = address_of(mapping.data());
  if (start != unsampled_start.get()) return;
  unsampled_start.set(0);
  sample_mapping(start, start + mapping.size());
}

}  // namespace heapwright::preload

// Asks for transparent huge pages while a heap is large, dense and growing. They save most of its
// page faults and TLB misses. But one written byte makes all 2 MiB resident, so they would waste
// memory on a heap that is small, or whose blocks are mostly left untouched.
//
//   | ... the heap so far | sample | huge pages ... |
//
// Each stretch that is mapped starts with a sample of small pages. The next stretch gets huge pages
// only if nearly all of those have been touched.
#pragma once

#include <cstddef>
#include <span>

namespace heapwright::preload {

class ThpAdvisor {
 public:
  static constexpr std::size_t kHugePage = std::size_t{2} << 20;
  // The first sample is taken here, so that the huge page at the heap's end, which is only partly
  // used, adds at most a tenth.
  static constexpr std::size_t kSmallestHeap = 8 * kHugePage;

  // The last `added` bytes of `heap` have just been mapped.
  void note_mapped(std::span<std::byte> heap, std::size_t added);
  // Without this, the kernel would fill purged pages in again to make huge ones of them.
  void note_purged(std::span<std::byte> heap);

 private:
  std::byte* sample_ = nullptr;
  bool has_advised_ = false;
};

// The same for blocks with mappings of their own. Their ends fill no huge page, and are the sample.
// A mapping gets huge pages if the last one was dense, and a dense one had half its length or more.
void advise_new_mapping(std::span<std::byte> mapping);
// Before it is unmapped or moved.
void sample_old_mapping(std::span<std::byte> mapping);

}  // namespace heapwright::preload

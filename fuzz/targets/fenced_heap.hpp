#pragma once

#include <sys/mman.h>

#include <cstring>
#include <span>
#include <utility>

#include "allocator/heap.hpp"
#include "checker/rules/heap_check.hpp"

namespace heapwright {

// A production heap of its own between two inaccessible stretches, for those who corrupt one.
class FencedHeap : public mm::Heap {
 public:
  explicit FencedHeap(std::size_t capacity = std::size_t{1} << 20)
      : capacity_(capacity),
        mapping_(
            static_cast<std::byte*>(mmap(nullptr, capacity + 2 * kFence, PROT_NONE,
                                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))) {
    mprotect(mapping_ + kFence, capacity, PROT_READ | PROT_WRITE);
    restart();
  }
  ~FencedHeap() { munmap(mapping_, capacity_ + 2 * kFence); }
  FencedHeap(const FencedHeap&) = delete;
  FencedHeap& operator=(const FencedHeap&) = delete;

  void restart(mm::RunDirectory* fixed_directory = nullptr) {
    std::memset(mapping_ + kFence, 0, std::exchange(used_, 0));
    init({extend, this}, fixed_directory);
  }
  std::span<std::byte> bytes() const { return {blocks().start(), blocks().size()}; }

 private:
  static constexpr std::size_t kFence = std::size_t{1} << 20;

  static std::byte* extend(void* context, std::size_t bytes) {
    auto& self = *static_cast<FencedHeap*>(context);
    if (bytes > self.capacity_ - self.used_) return nullptr;
    return self.mapping_ + kFence + std::exchange(self.used_, self.used_ + bytes);
  }

  std::size_t capacity_;
  std::byte* mapping_;
  std::size_t used_ = 0;
};

}  // namespace heapwright

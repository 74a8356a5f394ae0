#pragma once

#include <cstdint>

#include "checker/model/heap_view.hpp"

namespace heapwright {

// Decides when a heap certainly had room for a request, so that NULL is a fault. The allocator may
// round to powers of two, never coalesce, and skip blocks that only just fit, so each rule leaves
// a wide margin.
class Room {
 public:
  explicit Room(const HeapView& heap) : heap_(heap) {}

  void on_init() { ever_taken_ = just_freed_ = live_blocks_ = 0; }
  void on_allocated(const Call& call);
  void on_freed(std::uint64_t size);

  // `refusal` is the growth that was refused during the call, or 0.
  bool was_certain_for(const Call& call, std::uint64_t refusal) const;

 private:
  const HeapView& heap_;
  std::uint64_t ever_taken_ = 0;  // as if no block were ever reused
  std::uint64_t live_blocks_ = 0;
  std::uint64_t just_freed_ = 0;  // the largest block freed since the last allocation
};

}  // namespace heapwright

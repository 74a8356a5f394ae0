// A reserved stretch of address space with one heap in it, which one thread at a time may use.
//
//   | Region | run directory and page map | the heap ... not yet mapped |
#pragma once

#include <atomic>

#include "allocator/heap.hpp"

namespace heapwright::preload {

class Region {
 public:
  // Null if there is no address space. Regions are never given up.
  static Region* create();
  // Null for a pointer that is in none.
  static Region* holding(const void* pointer);
  // They form a list, newest first.
  static Region* newest();
  Region* older() const { return older_; }

  // A thread that takes a region keeps the heap object itself, where it is quickest to reach.
  bool try_take(mm::Heap& heap);
  void give_up(mm::Heap& heap);

  // For the owner. Now and then a free goes through release_with, to give pages back.
  bool has_foreign_frees() const {
    return foreign_frees_.load(std::memory_order_relaxed) != nullptr;
  }
  void release_foreign_frees(mm::Heap& heap);
  template <typename Release>
  void release_with(const mm::Heap& heap, Release release, std::size_t most_tolerated = SIZE_MAX) {
    most_used_ = std::max(most_used_, heap.blocks().used_bytes());
    release();
    if (most_used_ - heap.blocks().used_bytes() > tolerance(heap, most_tolerated))
      return_free_pages(heap);
  }

  // For any other thread.
  void release_foreign(void* payload);
  std::size_t usable_size(void* payload) const;

  // No region that lacks an owner is in use between these two.
  static void before_fork();
  static void after_fork();
  static void after_fork_in_child();

 private:
  enum class State : std::uint8_t { kOwned, kIdle, kBorrowed };

  explicit Region(std::size_t size);
  static std::byte* extend(void* context, std::size_t bytes);
  bool commit_up_to(std::byte* end);

  void tidy_while_idle();
  std::size_t tolerance(const mm::Heap& heap, std::size_t most);
  void return_free_pages(const mm::Heap& heap);
  mm::RunDirectory* directory() const;

  const std::size_t size_;
  std::byte* const heap_start_;
  Region* older_ = nullptr;

  std::byte* break_;
  std::byte* committed_end_;
  std::size_t most_used_ = 0;  // since pages were last returned
  std::size_t used_at_return_ = SIZE_MAX / 2;
  std::size_t tolerated_bytes_;
  mm::Heap idle_heap_;

  // Other threads write these, so they have a cache line of their own.
  alignas(64) std::atomic<std::byte*> foreign_frees_ = nullptr;
  std::atomic<State> state_ = State::kIdle;
};

}  // namespace heapwright::preload

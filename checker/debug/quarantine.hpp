// Freed blocks that are held back, oldest first.
//
// A call takes any queue that is not in use, and adds one if all are. So no thread waits, there are
// no more queues than threads that have freed at the same moment, and one that was in use at a fork
// simply stays so in the child.
#pragma once

#include <array>

#include "checker/debug/own_memory.hpp"

namespace heapwright::mm::debug {

class Quarantine {
 public:
  // evict(address) releases a block, and returns the weight that it was held with.
  // The newest block stays however heavy it is, unless the limit is 0.
  template <typename Evict>
  void hold(std::uintptr_t address, std::size_t weight, std::size_t limit, Evict evict) {
    Queue* queue = limit != 0 ? take_queue() : nullptr;
    if (queue == nullptr) {
      evict(address);
      return;
    }
    queue->blocks[queue->end++ % kMostBlocks] = address;
    queue->weight += weight;
    while (queue->size() == kMostBlocks || (queue->size() > 1 && queue->weight > limit))
      queue->evict_oldest(evict);
    queue->is_in_use.store(false, std::memory_order_release);
  }

  // Empties every queue that is not in use. True if any had a block.
  template <typename Evict>
  bool empty(Evict evict) {
    bool had_any = false;
    for (Queue* queue = queues_.load(); queue != nullptr; queue = queue->next) {
      if (!queue->try_take()) continue;
      had_any |= queue->size() != 0;
      while (queue->size() != 0) queue->evict_oldest(evict);
      queue->weight = 0;
      queue->is_in_use.store(false, std::memory_order_release);
    }
    return had_any;
  }

 private:
  static constexpr std::size_t kMostBlocks = 4096;

  struct Queue {
    Queue* next;
    alignas(64) std::atomic<bool> is_in_use;
    std::size_t begin;
    std::size_t end;
    std::size_t weight;
    std::array<std::uintptr_t, kMostBlocks> blocks;

    std::size_t size() const { return end - begin; }
    bool try_take() { return !is_in_use.exchange(true, std::memory_order_acquire); }
    template <typename Evict>
    void evict_oldest(Evict evict) {
      weight -= evict(blocks[begin++ % kMostBlocks]);
    }
  };

  // Null if there is no memory for one.
  Queue* take_queue() {
    static constinit thread_local Queue* last_taken = nullptr;
    if (last_taken != nullptr && last_taken->try_take()) return last_taken;
    return last_taken = take_another_queue();
  }

  [[gnu::noinline]] Queue* take_another_queue() {
    for (Queue* queue = queues_.load(); queue != nullptr; queue = queue->next) {
      if (queue->try_take()) return queue;
    }
    auto* queue = map_zeros<Queue>();
    if (queue != nullptr && queue->try_take()) push(queues_, *queue);
    return queue;
  }

  std::atomic<Queue*> queues_ = nullptr;
};

}  // namespace heapwright::mm::debug

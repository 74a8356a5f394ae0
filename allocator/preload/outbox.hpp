// What a thread has freed of another arena's. It goes home in batches, with one lock for each. If
// the thread used it again itself, it would share cache lines with the arena's threads for good.
#pragma once

#include "allocator/preload/arena.hpp"

namespace heapwright::preload {

class Outbox {
 public:
  // A batch is tried at either of these, and they bound what a sleeping thread holds back.
  static constexpr std::size_t kBlocksPerBatch = 256;
  static constexpr std::size_t kBytesPerBatch = std::size_t{64} << 10;
  // Up to this many batches wait for a busy arena before the thread does.
  static constexpr std::size_t kMostBatches = 4;

  // True if that sent a full batch.
  bool add(Arena& home, void* payload, std::size_t size) {
    if (&home != home_) [[unlikely]] {
      deliver();
      home_ = &home;
    }
    home.key().seal(static_cast<std::byte*>(payload), chain_);
    chain_ = static_cast<std::byte*>(payload);
    bytes_ += size;
    load_ += std::max(size, kBytesPerBatch / kBlocksPerBatch);
    return load_ >= (refusals_ + 1) * kBytesPerBatch && try_to_deliver();
  }

  void deliver() {
    if (chain_ != nullptr) home_->release_chain(chain_);
    bytes_ = load_ = refusals_ = 0;
  }

  std::size_t bytes() const { return bytes_; }
  // For mm_check.
  const Arena* home() const { return home_; }
  const std::byte* chain() const { return chain_; }

 private:
  bool try_to_deliver() {
    if (!home_->try_release_chain(chain_) && ++refusals_ < kMostBatches) return false;
    deliver();
    return true;
  }

  Arena* home_ = nullptr;
  std::byte* chain_ = nullptr;
  std::size_t bytes_ = 0;
  std::size_t load_ = 0;
  std::size_t refusals_ = 0;
};

}  // namespace heapwright::preload

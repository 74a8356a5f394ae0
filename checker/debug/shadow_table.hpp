// A table with an entry for each 32 bytes of the address space, mapped where it is used. Blocks
// that lie side by side have their entries side by side, so it is as kind to the cache as the heap
// is. It takes no lock.
#pragma once

#include <array>
#include <bit>
#include <utility>

#include "checker/debug/own_memory.hpp"

namespace heapwright::mm::debug {

inline constexpr std::size_t kShadowGrain = 32;

// An Entry starts as all zeros.
template <typename Entry>
class ShadowTable {
 public:
  // Null if no address near it has been added.
  Entry* find(std::uintptr_t address) const {
    Leaf* leaf = leaf_from(bucket_of(address).load(), address);
    return leaf != nullptr ? &leaf->entries[index_of(address)] : nullptr;
  }

  // Null if there is no memory.
  Entry* add(std::uintptr_t address) {
    Leaf* leaf = leaf_from(bucket_of(address).load(), address);
    if (leaf == nullptr && (leaf = add_leaf(address)) == nullptr) return nullptr;
    const std::size_t group = index_of(address) / kGroupSize;
    const std::uint64_t bit = std::uint64_t{1} << group % 64;
    if ((leaf->used_groups[group / 64].load() & bit) == 0) leaf->used_groups[group / 64] |= bit;
    return &leaf->entries[index_of(address)];
  }

  // True if the next add cannot fail.
  bool reserve() {
    if (spare_.load() == nullptr) keep_as_spare(map_zeros<Leaf>());
    return spare_.load() != nullptr;
  }

  // Calls visit(address, entry) with every entry that was added, and with some that are zeros.
  template <typename Visit>
  void for_each(Visit visit) const {
    for (const auto& bucket : buckets_) {
      for (Leaf* leaf = bucket.load(); leaf != nullptr; leaf = leaf->next) leaf->for_each(visit);
    }
  }

  // No other thread may be using the table.
  void clear() {
    for (auto& bucket : buckets_) {
      for (Leaf* leaf = bucket.exchange(nullptr); leaf != nullptr;)
        unmap(std::exchange(leaf, leaf->next));
    }
  }

 private:
  static constexpr std::size_t kLeafSpan = std::size_t{8} << 20;
  static constexpr std::size_t kLeafSize = kLeafSpan / kShadowGrain;
  // A walk looks only at the groups of entries that have been used.
  static constexpr std::size_t kGroupSize = 16;
  static constexpr unsigned kBucketBits = 10;

  struct Leaf {
    std::uintptr_t start;
    Leaf* next;
    std::array<std::atomic<std::uint64_t>, kLeafSize / kGroupSize / 64> used_groups;
    alignas(64) std::array<Entry, kLeafSize> entries;

    template <typename Visit>
    void for_each(Visit& visit) {
      for (std::size_t word = 0; word < used_groups.size(); ++word) {
        for (std::uint64_t bits = used_groups[word].load(); bits != 0; bits &= bits - 1) {
          const std::size_t group = word * 64 + static_cast<unsigned>(std::countr_zero(bits));
          for (std::size_t index = group * kGroupSize; index < (group + 1) * kGroupSize; ++index)
            visit(start + index * kShadowGrain, entries[index]);
        }
      }
    }
  };

  static std::size_t index_of(std::uintptr_t address) { return address % kLeafSpan / kShadowGrain; }
  std::atomic<Leaf*>& bucket_of(std::uintptr_t address) const {
    return buckets_[address / kLeafSpan * 0x9e3779b97f4a7c15 >> (64 - kBucketBits)];
  }
  static Leaf* leaf_from(Leaf* leaf, std::uintptr_t address) {
    while (leaf != nullptr && leaf->start != align_down(address, kLeafSpan)) leaf = leaf->next;
    return leaf;
  }
  void keep_as_spare(Leaf* leaf) { unmap(spare_.exchange(leaf)); }

  [[gnu::noinline]] Leaf* add_leaf(std::uintptr_t address) {
    Leaf* leaf = map_zeros<Leaf>();
    if (leaf == nullptr && (leaf = spare_.exchange(nullptr)) == nullptr) return nullptr;
    leaf->start = align_down(address, kLeafSpan);
    leaf->next = bucket_of(address).load();
    do {
      if (Leaf* theirs = leaf_from(leaf->next, address)) {
        keep_as_spare(leaf);
        return theirs;
      }
    } while (!bucket_of(address).compare_exchange_weak(leaf->next, leaf));
    return leaf;
  }

  mutable std::array<std::atomic<Leaf*>, 1 << kBucketBits> buckets_{};
  std::atomic<Leaf*> spare_ = nullptr;
};

}  // namespace heapwright::mm::debug

#pragma once

#include <cstdint>
#include <span>
#include <utility>

#include "allocator/address_space.hpp"

namespace heapwright::mm::debug {

// A hash table in memory of its own, since the standard ones would call the heap that it describes.
// An Entry has a `key`, which is 0 in an empty one.
template <typename Entry>
class MappedTable {
 public:
  std::span<Entry> entries() const { return entries_; }

  Entry* find(std::uint64_t key) const {
    Entry* entry = entries_.empty() ? nullptr : &place_of(key);
    return entry != nullptr && entry->key != 0 ? entry : nullptr;
  }

  // Afterwards, that many more entries fit. It may move them all.
  bool reserve(std::size_t more) {
    if (4 * (count_ + more) <= 3 * entries_.size()) return true;
    const std::size_t size = entries_.empty() ? 128 : 2 * entries_.size();
    void* memory = map_pages(size * sizeof(Entry), PROT_READ | PROT_WRITE);
    if (memory == nullptr) return false;
    const std::span<Entry> old = std::exchange(entries_, {static_cast<Entry*>(memory), size});
    for (const Entry& entry : old) {
      if (entry.key != 0) place_of(entry.key) = entry;
    }
    if (!old.empty()) munmap(old.data(), old.size_bytes());
    return true;
  }

  // Room has to have been reserved.
  Entry& put(const Entry& entry) {
    Entry& place = place_of(entry.key);
    if (place.key == 0) ++count_;
    return place = entry;
  }

  void clear() {
    if (!entries_.empty()) munmap(entries_.data(), entries_.size_bytes());
    *this = {};
  }

 private:
  Entry& place_of(std::uint64_t key) const {
    for (std::uint64_t index = key * 0x9e3779b97f4a7c15 >> 32;; ++index) {
      Entry& entry = entries_[index & (entries_.size() - 1)];
      if (entry.key == key || entry.key == 0) return entry;
    }
  }

  std::span<Entry> entries_;
  std::size_t count_ = 0;
};

}  // namespace heapwright::mm::debug

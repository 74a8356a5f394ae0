#include "allocator/preload/outbox.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "allocator/preload/allowance.hpp"
#include "allocator/preload/arenas.hpp"

namespace heapwright::preload {
namespace {

// A chain's blocks by cache class. The sender sorts them since it has just touched them: the
// receiver would wait for a cache miss at each link.
class SortedBatch {
 public:
  SortedBatch(const Arena& home, std::byte* chain) : key_(home.key()) {
    // Blocks of one class that follow each other keep their links.
    Batch streak{chain, chain, 1};
    std::size_t streak_class = home.cache_class_at(chain);
    while ((chain = home.next_after(chain)) != nullptr) {
      const std::size_t cache_class = home.cache_class_at(chain);
      if (cache_class != streak_class)
        add(std::exchange(streak_class, cache_class), std::exchange(streak, {chain, chain, 0}));
      streak.last = chain;
      ++streak.count;
    }
    add(streak_class, streak);
  }

  // Returns a chain of those that the inbox has no class or no room for.
  std::byte* post_to(Inbox& inbox) const {
    std::byte* refused = nullptr;
    for (const auto& [cache_class, batch] : std::span(parts_.data(), part_count_)) {
      if (cache_class != 0 && inbox.add(cache_class, batch)) continue;
      key_.seal(batch.last, std::exchange(refused, batch.first));
    }
    return refused;
  }

 private:
  struct Part {
    std::size_t cache_class;
    Batch batch;
  };

  void add(std::size_t cache_class, Batch streak) {
    std::uint8_t& number = part_numbers_[cache_class];
    if (number == 0) {
      parts_[part_count_] = {cache_class, streak};
      number = static_cast<std::uint8_t>(++part_count_);
      return;
    }
    Batch& batch = parts_[number - 1].batch;
    key_.seal(streak.last, std::exchange(batch.first, streak.first));
    batch.count += streak.count;
  }

  const mm::ChainKey key_;
  std::size_t part_count_ = 0;
  std::array<std::uint8_t, kCacheClasses> part_numbers_{};  // from 1, and 0 for none
  std::array<Part, kCacheClasses> parts_;
  static_assert(kCacheClasses <= UINT8_MAX);
};

// Not inlined, since its frame would cost each thread that ends a page of stack.
[[gnu::noinline]] std::byte* sort_and_post(Arena& home, std::byte* chain) {
  return SortedBatch(home, chain).post_to(home.inbox());
}

}  // namespace

Outbox Outbox::empty(std::uint32_t head_start) {
  const std::size_t share = allowance::outgoing_bytes() / arenas::all().size();
  Outbox outbox;
  outbox.tally_ = Tally(std::min(share, kBytesPerBatch) / kGranule, head_start);
  return outbox;
}

void Outbox::deliver(Arena& home) {
  std::byte* chain = std::exchange(*this, empty()).chain_;
  // Nobody would take it from the inbox of an arena that has no thread.
  if (chain != nullptr && home.threads() > 0) chain = sort_and_post(home, chain);
  if (chain != nullptr) home.release_chain(chain);
}

}  // namespace heapwright::preload

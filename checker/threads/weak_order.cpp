#include "checker/threads/weak_order.hpp"

#include <algorithm>
#include <set>

namespace heapwright {
namespace {

// Atomics that overlap lie within the same aligned bytes.
constexpr std::uint64_t kAlignedBytes = 16;

bool would_order(std::span<const PastAtomic> between, unsigned from, unsigned to,
                 const std::vector<WeakOrder>& changes) {
  HappensBefore clocks;
  for (auto [atomic, origin] : between) {
    for (const WeakOrder& change : changes) {
      if (change.past.origin.pc != origin.pc) continue;
      if (change.lacks_release && (atomic.writes || atomic.is_fence())) atomic.releases = true;
      if (!change.lacks_release && (atomic.reads || atomic.is_fence())) atomic.acquires = true;
    }
    clocks.apply(origin.thread, atomic);
  }
  return clocks.clock_of(to)[from] != 0;
}

// The addresses that one thread writes and another then reads. No others can pass an order on.
std::set<std::uint64_t> links_in(std::span<const PastAtomic> between) {
  std::map<std::uint64_t, unsigned> writers;  // a bit for each thread
  std::set<std::uint64_t> links;
  for (const auto& [atomic, origin] : between) {
    const std::uint64_t place = atomic.address / kAlignedBytes;
    const unsigned own = 1U << origin.thread;
    if (atomic.reads && (writers[place] & ~own) != 0) links.insert(place);
    if (atomic.writes) writers[place] |= own;
  }
  return links;
}

// Each instruction once, the likeliest first: one with no order at all before one with half of it,
// then a write before a mere load, such as the one that a lock spins on, and then the latest.
std::vector<WeakOrder> weak_atomics_in(std::span<const PastAtomic> between, unsigned from,
                                       unsigned to) {
  const std::set<std::uint64_t> links = links_in(between);
  std::vector<WeakOrder> candidates;
  const auto add = [&](const WeakOrder& weak) {
    const auto is_same = [&](const WeakOrder& known) {
      return known.past.origin.pc == weak.past.origin.pc &&
             known.lacks_release == weak.lacks_release;
    };
    if (std::ranges::none_of(candidates, is_same)) candidates.push_back(weak);
  };
  for (auto past = between.rbegin(); past != between.rend(); ++past) {
    const auto& [atomic, origin] = *past;
    if (origin.pc == 0 || !(atomic.is_fence() || links.contains(atomic.address / kAlignedBytes)))
      continue;
    // The later thread has nothing to release, and the earlier one nothing to acquire.
    if ((atomic.writes || atomic.is_fence()) && !atomic.releases && origin.thread != to)
      add({*past, true});
    if ((atomic.reads || atomic.is_fence()) && !atomic.acquires && origin.thread != from)
      add({*past, false});
  }
  std::ranges::stable_sort(candidates, {}, [](const WeakOrder& weak) {
    const Atomic& atomic = weak.past.atomic;
    return std::pair(atomic.acquires || atomic.releases, !atomic.writes);
  });
  return candidates;
}

}  // namespace

std::vector<WeakOrder> find_weak_orders(std::span<const PastAtomic> between, unsigned from,
                                        unsigned to,
                                        const std::function<bool(const WeakOrder&)>& is_known) {
  std::vector<WeakOrder> candidates = weak_atomics_in(between, from, to);
  std::stable_partition(candidates.begin(), candidates.end(), is_known);
  for (const WeakOrder& weak : candidates) {
    if (would_order(between, from, to, {weak})) return {weak};
  }
  // A lock whose code is inlined is weak in each copy, and a chain may pass through several.
  for (const bool lacks_release : {true, false}) {
    std::vector<WeakOrder> chain = candidates;
    std::erase_if(chain,
                  [&](const WeakOrder& weak) { return weak.lacks_release != lacks_release; });
    if (!would_order(between, from, to, chain)) continue;
    for (std::size_t index = chain.size(); index-- > 0;) {
      std::vector<WeakOrder> fewer = chain;
      fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(index));
      if (would_order(between, from, to, fewer)) chain = std::move(fewer);
    }
    return chain;
  }
  for (const WeakOrder& store : candidates) {
    for (const WeakOrder& load : candidates) {
      if (store.lacks_release && !load.lacks_release &&
          store.past.atomic.address == load.past.atomic.address &&
          would_order(between, from, to, {store, load}))
        return {store, load};
    }
  }
  return {};
}

}  // namespace heapwright

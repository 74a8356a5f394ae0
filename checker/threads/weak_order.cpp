#include "checker/threads/weak_order.hpp"

#include <algorithm>

namespace heapwright {
namespace {

// Each costs a pass over the atomics, and so does each pair on one location.
constexpr std::size_t kMostCandidates = 64;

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

// Each instruction once, the likeliest first: one with no order at all before one with half of it,
// then a write before a mere load, such as the one that a lock spins on, and then the latest.
std::vector<WeakOrder> weak_atomics_in(std::span<const PastAtomic> between) {
  std::vector<WeakOrder> candidates;
  const auto add = [&](const WeakOrder& weak) {
    const auto is_same = [&](const WeakOrder& known) {
      return known.past.origin.pc == weak.past.origin.pc &&
             known.past.origin.thread == weak.past.origin.thread &&
             known.lacks_release == weak.lacks_release;
    };
    if (candidates.size() < kMostCandidates && std::ranges::none_of(candidates, is_same))
      candidates.push_back(weak);
  };
  for (auto past = between.rbegin(); past != between.rend(); ++past) {
    const Atomic& atomic = past->atomic;
    if (past->origin.pc == 0) continue;
    if ((atomic.writes || atomic.is_fence()) && !atomic.releases) add({*past, true});
    if ((atomic.reads || atomic.is_fence()) && !atomic.acquires) add({*past, false});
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
  std::vector<WeakOrder> candidates = weak_atomics_in(between);
  // The earlier thread has nothing to acquire, and the later one nothing to release.
  std::erase_if(candidates, [&](const WeakOrder& weak) {
    return weak.past.origin.thread == (weak.lacks_release ? to : from);
  });
  std::stable_partition(candidates.begin(), candidates.end(), is_known);
  for (const WeakOrder& weak : candidates) {
    if (would_order(between, from, to, {weak})) return {weak};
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

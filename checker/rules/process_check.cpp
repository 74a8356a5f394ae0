// The rules that join the arenas, the threads' caches and the huge blocks.
#include "checker/rules/process_check.hpp"

#include "allocator/preload/arenas.hpp"
#include "allocator/preload/huge.hpp"
#include "allocator/preload/process_heap.hpp"
#include "checker/rules/arena_check.hpp"

namespace heapwright::preload {
namespace {

using mm::Rule;

// Stops at the first verdict.
template <typename Check>
mm::Verdict check_every_cache(Check check) {
  for (const Arena* arena : arenas::all()) {
    for (const CacheLinks* links = arena->first_cache(); links != nullptr; links = links->next) {
      if (auto broken = check(ThreadCache::with(*links))) return broken;
    }
  }
  return std::nullopt;
}

// Rules of the whole process, whose offsets are addresses.
class ProcessCheck : mm::Inspector {
 public:
  ProcessCheck() : Inspector(nullptr) {}

  // Once this passes, the list may be walked. A cycle would need two back links to one cache.
  mm::Verdict check_list_of_caches(const Arena& arena) const {
    const CacheLinks* before = nullptr;
    for (const CacheLinks* links = arena.first_cache(); links != nullptr; links = links->next) {
      if (!arena.holds(links) || (before != nullptr && links->back != &before->next) ||
          (before != nullptr && links == arena.first_cache()))
        return violation(Rule::kThreadCache, before, 0, address_of(links));
      before = links;
    }
    return std::nullopt;
  }

  mm::Verdict check_threads(const Arena& arena) const {
    std::size_t threads = 0;
    check_every_cache([&](const ThreadCache& cache) {
      threads += cache.arena() == &arena ? 1U : 0U;
      return mm::Verdict();
    });
    // The child of a fork counts only its own thread, and still lists the others' caches.
    const auto counted = static_cast<std::size_t>(arena.threads());
    return counted > threads ? violation(Rule::kArena, &arena, threads, counted) : mm::Verdict();
  }

  mm::Verdict check_huge_blocks(Usage& found) const {
    const auto table = huge_table();
    for (std::size_t place = 0; place < table.size(); ++place) {
      const void* payload = table[place].get();
      if (payload == nullptr) continue;
      const HugeHeader& header = huge_header_of(payload);
      if (auto broken = expect(Rule::kMapped, &header, place, place_named_by(payload)))
        return broken;
      ++found.huge_blocks;
      found.huge_bytes += header.length;
    }
    return std::nullopt;
  }

  // `reported` is what mallinfo2 gives.
  mm::Verdict check_totals(const Usage& found, const Usage& reported) const {
    for (const auto total : {&Usage::arenas, &Usage::heap_bytes, &Usage::used_bytes,
                             &Usage::idle_bytes, &Usage::huge_blocks, &Usage::huge_bytes}) {
      if (auto broken = expect(Rule::kTotals, nullptr, found.*total, reported.*total))
        return broken;
    }
    return std::nullopt;
  }

  mm::Verdict check_rest() const {
    Usage found;
    for (const Arena* arena : arenas::all()) {
      if (auto broken = check_threads(*arena)) return broken;
      ++found.arenas;
      found.heap_bytes += arena->heap().blocks().size() - arena->gaps().bytes();
      found.used_bytes += arena->lent_bytes() - arena->inbox().bytes();
      found.idle_bytes += arena->idle_bytes();
    }
    found.used_bytes -= thread_cache->held_bytes();
    if (auto broken = check_huge_blocks(found)) return broken;
    return check_totals(found, usage());
  }
};

mm::Verdict add_chained(const Arena& arena, mm::Census& chained) {
  add_free_slots(arena, chained);
  if (auto broken = check_inbox(arena, chained)) return broken;
  return check_every_cache(
      [&](const ThreadCache& cache) { return check_cache(arena, cache, chained); });
}

// A sealed block is expected in one chain. The actual number is 0, or 2 for more than one.
mm::Verdict check_one_place(const Arena& arena) {
  mm::Census sealed;
  mm::Census chained;
  if (auto broken = add_chained(arena, chained)) return broken;
  add_sealed(arena, sealed);
  if (sealed == chained) return std::nullopt;
  const auto [offset, is_in_no_chain] = mm::find_stray(
      arena.heap().blocks().size(), [&](mm::Census& census) { add_sealed(arena, census); },
      [&](mm::Census& census) { add_chained(arena, census); });
  return mm::Violation{Rule::kOnePlace, offset, 1, is_in_no_chain ? 0U : 2U};
}

mm::Verdict check_under_lock(Arena& arena, Others others) {
  const Guard guard(arena.lock());
  if (!guard) return std::nullopt;
  if (auto broken = check_arena(arena)) return broken;
  mm::Census chained;
  return others == Others::kAreQuiet ? check_one_place(arena)
                                     : check_cache(arena, *thread_cache, chained);
}

}  // namespace

std::optional<Breach> check_process(Others others) {
  const bool are_quiet = others == Others::kAreQuiet;
  for (const Arena* arena : are_quiet ? arenas::all() : std::span<Arena* const>()) {
    if (auto broken = ProcessCheck().check_list_of_caches(*arena)) return Breach{*broken, nullptr};
  }
  for (Arena* arena : arenas::all()) {
    if (auto broken = check_under_lock(*arena, others))
      return Breach{*broken, arena->region().heap_start()};
  }
  const mm::Verdict broken = are_quiet ? ProcessCheck().check_rest() : std::nullopt;
  return broken ? std::optional(Breach{*broken, nullptr}) : std::nullopt;
}

}  // namespace heapwright::preload

#include "checker/rules/arena_check.hpp"

#include <algorithm>
#include <utility>

#include "allocator/preload/arenas.hpp"
#include "checker/rules/heap_check.hpp"

namespace heapwright::preload {
namespace {

using mm::Rule;

template <typename Visit>
void for_each_block(const Arena& arena, Visit visit) {
  const mm::BlockHeap& blocks = arena.heap().blocks();
  for (mm::Block block = blocks.first_block(); block != blocks.epilogue();
       block = block.at(block.size()))
    visit(block);
}

bool is_run(mm::Block block) { return block.used() && (block.tag() & mm::kRun) != 0; }

class ArenaCheck : mm::Inspector {
 public:
  explicit ArenaCheck(const Arena& arena)
      : Inspector(arena.region().heap_start()),
        arena_(arena),
        heap_(arena.heap()),
        idle_(arena.idle_pages()) {}

  mm::Verdict run() const {
    if (auto broken = check_place()) return broken;
    if (auto broken = mm::check(heap_, arena_.key())) return broken;
    if (auto broken = check_gaps()) return broken;
    if (auto broken = check_counts()) return broken;
    return check_idle_pages();
  }

 private:
  mm::Verdict check_place() const {
    const mm::BlockHeap& blocks = heap_.blocks();
    if (blocks.size() > arena_.region().mapped_bytes())
      return violation(Rule::kArena, blocks.end(), arena_.region().mapped_bytes(), blocks.size());
    return expect(Rule::kArena, blocks.start(), address_of(&arena_),
                  address_of(arenas::holding(blocks.start())));
  }

  mm::Verdict check_gaps() const {
    const Gaps& gaps = arena_.gaps();
    std::size_t bytes = 0;
    mm::Verdict broken;
    for_each_block(arena_, [&](mm::Block block) {
      if (broken || !gaps.has(block)) return;
      bytes += Gaps::kSize;
      broken = expect(Rule::kGap, block.header(), Gaps::kSize | mm::kUsed,
                      block.tag() & ~mm::kPreviousUsed);
      if (!broken)
        broken = expect(Rule::kGap, block.header(), 0, idle_.bytes_in(gaps.inside_of(block)));
    });
    return broken ? broken : expect(Rule::kGap, nullptr, bytes, gaps.bytes());
  }

  mm::Verdict check_counts() const {
    std::size_t lent = 0;
    std::array<std::size_t, mm::kRunClasses + 1> slots{};
    for_each_block(arena_, [&](mm::Block block) {
      if (is_run(block)) {
        const mm::RunHeader& run = heap_.header_of(heap_.run_at(block.payload()));
        const std::size_t slot_class = heap_.slot_class_at(block.payload());
        slots[slot_class] += run.slots;
        lent += (std::size_t{run.slots} - run.free_slots) * mm::slot_size_of(slot_class);
      } else if (block.used() && !arena_.gaps().has(block)) {
        lent += block.used_size();
      }
    });
    for (std::size_t slot_class = 1; slot_class <= mm::kRunClasses; ++slot_class) {
      if (auto broken =
              expect(Rule::kArena, nullptr, slots[slot_class], arena_.slots_in_runs(slot_class)))
        return broken;
    }
    return expect(Rule::kArena, nullptr, lent, arena_.lent_bytes());
  }

  // Only the inside of a free block or a gap may be idle or purged.
  mm::Verdict check_idle_pages() const {
    const std::byte* live = heap_.blocks().start();
    mm::Verdict broken;
    for_each_block(arena_, [&](mm::Block block) {
      const bool is_live = block.used() && !arena_.gaps().has(block);
      if (broken || is_live || block.size() <= idle_.chunk_size()) return;
      broken = expect_used(live, block.header() + IdlePages::kTagsAfter);
      live = block.footer(block.size());
    });
    if (!broken) broken = expect_used(live, heap_.blocks().end());
    if (broken) return broken;
    const auto idle = std::count_if(idle_.states().begin(), idle_.states().end(),
                                    [](std::uint8_t state) { return state >= IdlePages::kIdle; });
    return expect(Rule::kIdlePages, nullptr, static_cast<std::size_t>(idle) * idle_.chunk_size(),
                  idle_.bytes());
  }

  mm::Verdict expect_used(const std::byte* begin, const std::byte* end) const {
    for (std::size_t chunk = idle_.chunk_at(begin); chunk <= idle_.chunk_at(end - 1); ++chunk) {
      const unsigned state = chunk < idle_.states().size() ? idle_.states()[chunk] : 0U;
      if (state != IdlePages::kUsed)
        return violation(Rule::kIdlePages, std::max<const std::byte*>(begin, idle_.start_of(chunk)),
                         IdlePages::kUsed, state);
    }
    return std::nullopt;
  }

  const Arena& arena_;
  const mm::RunHeap& heap_;
  const IdlePages& idle_;
};

// Offsets are of the block whose link is at fault, or 0 for the head of a chain.
class CacheCheck : mm::Inspector {
 public:
  CacheCheck(const Arena& arena, mm::Census& chained)
      : Inspector(arena.region().heap_start()), arena_(arena), chained_(chained) {}

  mm::Verdict check_chains(const ThreadCache& cache) {
    std::size_t bytes = 0;
    for (std::size_t cache_class = 0; cache_class < kCacheClasses; ++cache_class) {
      if (auto broken =
              walk_class(Rule::kThreadCache, cache.chains()[cache_class], cache_class, bytes))
        return broken;
    }
    return expect(Rule::kThreadCache, nullptr, bytes, cache.cached_granules() * kGranule);
  }

  mm::Verdict check_outbox(const Outbox& outbox) {
    std::size_t bytes = 0;
    const auto belongs = [](Held held) { return held.size < Outbox::kBytesPerBatch; };
    if (auto broken = walk(Rule::kOutbox, outbox.chain(), belongs, bytes)) return broken;
    return expect(Rule::kOutbox, nullptr, bytes, outbox.bytes());
  }

  mm::Verdict check_inbox() {
    for (std::size_t cache_class = 0; cache_class < kCacheClasses; ++cache_class) {
      const mm::Slots chain = arena_.inbox().peek(cache_class);
      std::size_t bytes = 0;
      if (auto broken = walk_class(Rule::kInbox, chain.first, cache_class, bytes)) return broken;
      const std::size_t counted = chain.count * kGranulesIn[cache_class] * kGranule;
      if (auto broken = expect(Rule::kInbox, chain.first, bytes, counted)) return broken;
    }
    return std::nullopt;
  }

 private:
  mm::Verdict walk_class(Rule rule, const std::byte* first, std::size_t cache_class,
                         std::size_t& bytes) {
    const auto belongs = [=](Held held) {
      return held.size == kGranulesIn[cache_class] * kGranule &&
             held.is_slot == (cache_class <= mm::kRunClasses);
    };
    return walk(rule, first, belongs, bytes);
  }

  // Brent's method finds a cycle: the walk comes back to a mark that it moves ever more rarely.
  template <typename Belongs>
  mm::Verdict walk(Rule rule, const std::byte* block, Belongs belongs, std::size_t& bytes) {
    const std::byte* before = nullptr;
    const std::byte* mark = nullptr;
    for (std::size_t count = 1; block != nullptr; ++count) {
      const std::optional<Held> held = lent_at(block);
      if (block == mark || !held || !belongs(*held))
        return violation(rule, before, 0, offset_of(block));
      if (!arena_.key().has_sealed(block))
        return violation(rule, block, arena_.key().mask(mm::load_word(block + mm::kTagSize)),
                         mm::load_word(block));
      chained_.add(offset_of(block));
      bytes += held->size;
      if (std::has_single_bit(count)) mark = block;
      before = std::exchange(block, mm::ChainKey::next_of_sealed(block));
    }
    return std::nullopt;
  }

  std::optional<Held> lent_at(const std::byte* payload) const {
    const mm::RunHeap& heap = arena_.heap();
    const mm::Block block(const_cast<std::byte*>(payload));
    if (!heap.blocks().could_hold(block)) return std::nullopt;
    const mm::PageEntry entry = heap.pages().entry_at(offset_of(payload));
    if (starts_slot(entry, offset_of(payload)))
      return Held{mm::slot_size_of(entry.slot_class), true};
    if (entry.slot_class != 0 || (block.tag() & mm::kFlags & ~mm::kPreviousUsed) != mm::kUsed)
      return std::nullopt;
    return Held{block.used_size(), false};
  }

  const Arena& arena_;
  mm::Census& chained_;
};

}  // namespace

mm::Verdict check_arena(const Arena& arena) { return ArenaCheck(arena).run(); }

mm::Verdict check_cache(const Arena& arena, const ThreadCache& cache, mm::Census& chained) {
  CacheCheck check(arena, chained);
  if (arena.number() < cache.outboxes().size()) {
    if (auto broken = check.check_outbox(cache.outboxes()[arena.number()])) return broken;
  }
  return cache.arena() == &arena ? check.check_chains(cache) : std::nullopt;
}

mm::Verdict check_inbox(const Arena& arena, mm::Census& chained) {
  return CacheCheck(arena, chained).check_inbox();
}

void add_sealed(const Arena& arena, mm::Census& sealed) {
  const mm::RunHeap& heap = arena.heap();
  const auto add_if_sealed = [&](const std::byte* payload) {
    if (arena.key().has_sealed(payload)) sealed.add(heap.offset_of(payload));
  };
  for_each_block(arena, [&](mm::Block block) {
    if (!block.used()) return;
    if (!is_run(block)) return add_if_sealed(block.payload());
    const std::size_t size = mm::slot_size_of(heap.slot_class_at(block.payload()));
    const std::size_t slots = heap.header_of(heap.run_at(block.payload())).slots;
    for (std::size_t index = 0; index < slots; ++index)
      add_if_sealed(block.payload() + sizeof(mm::RunHeader) + index * size);
  });
}

void add_free_slots(const Arena& arena, mm::Census& chained) {
  const mm::RunHeap& heap = arena.heap();
  for_each_block(arena, [&](mm::Block block) {
    if (!is_run(block)) return;
    for (const std::byte* slot = heap.free_slots_of(heap.run_at(block.payload())); slot != nullptr;
         slot = mm::ChainKey::next_of_sealed(slot))
      chained.add(heap.offset_of(slot));
  });
}

}  // namespace heapwright::preload

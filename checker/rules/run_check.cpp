// The rules of the runs, their entries in the page map, and the caches.
#include <bit>

#include "checker/rules/census.hpp"
#include "checker/rules/heap_check.hpp"

namespace heapwright::mm {
namespace {

// A stale entry deeper inside a block does no harm until another block starts there, and looking
// for it would make the check linear in bytes.
constexpr std::size_t kPagesCheckedPerBlock = 2 * kMaxRunPages;

std::uint64_t as_number(PageEntry entry) { return std::bit_cast<std::uint16_t>(entry); }

class RunCheck : Inspector {
 public:
  RunCheck(const RunHeap& heap, ChainKey key)
      : Inspector(heap.blocks().start()), heap_(heap), blocks_(heap.blocks()), key_(key) {}

  Verdict run() const {
    Census open_runs;
    Census listed_runs;
    if (auto broken = check_every_block(open_runs)) return broken;
    if (auto broken = check_run_lists(listed_runs)) return broken;
    return open_runs != listed_runs ? describe_stray() : std::nullopt;
  }

  Verdict check_caches(const CacheTable& caches) const {
    for (std::size_t slot_class = 1; slot_class <= kSlotClasses; ++slot_class) {
      if (auto broken = check_cache(caches, slot_class)) return broken;
    }
    return std::nullopt;
  }

 private:
  std::size_t page_of(const std::byte* at) const { return offset_of(at) / kRunPageSize; }

  Verdict check_every_block(Census& open_runs) const {
    for (Block block = blocks_.first_block(); block != blocks_.epilogue();
         block = block.at(block.size())) {
      if ((block.tag() & kRun) == 0) {
        if (auto broken = check_unmapped(block)) return broken;
        continue;
      }
      if (auto broken = check_run(block)) return broken;
      if (header_of(block).free_slots > 0) open_runs.add(offset_of(block.payload()));
    }
    return std::nullopt;
  }

  Verdict check_unmapped(Block block) const {
    const std::size_t first = page_of(block.payload());
    const std::size_t end =
        std::min(page_of(block.footer(block.size())) + 1, first + kPagesCheckedPerBlock);
    for (std::size_t page = first; page < end; ++page) {
      if (auto broken = expect_entry(page, {})) return broken;
    }
    return std::nullopt;
  }

  Verdict expect_entry(std::size_t page, PageEntry expected) const {
    const PageEntry* entry = heap_.pages().find(page);
    const void* place = heap_.pages().is_fixed() || entry == nullptr
                            ? static_cast<const void*>(blocks_.start() + page * kRunPageSize)
                            : entry;
    return expect(Rule::kPageMap, place, as_number(expected),
                  entry != nullptr ? as_number(*entry) : 0);
  }

  static const RunHeader& header_of(Block run) {
    return *reinterpret_cast<const RunHeader*>(run.payload());
  }

  // Once this passes, every word of the run may be read.
  bool has_run_shape(Block block) const {
    if (!blocks_.could_hold(block) || (block.tag() & (kUsed | kRun)) != (kUsed | kRun))
      return false;
    const std::size_t offset = offset_of(block.payload());
    const std::size_t size = block.used_size();
    return (offset | size) % kRunPageSize == 0 && size - 1 < kMaxRunPages * kRunPageSize &&
           offset + size <= blocks_.size() && heap_.pages().find(offset / kRunPageSize) != nullptr;
  }

  Verdict check_run(Block block) const {
    if (!has_run_shape(block))
      return violation(Rule::kRun, block.header(), block.tag() & ~kRun, block.tag());
    const std::size_t first = page_of(block.payload());
    const std::size_t pages = block.used_size() / kRunPageSize;
    const auto slot_class =
        std::clamp<std::uint8_t>(heap_.pages().find(first)->slot_class, 1, kRunClasses);
    for (std::size_t page = 0; page < pages; ++page) {
      if (auto broken = expect_entry(first + page, {slot_class, static_cast<std::uint8_t>(page)}))
        return broken;
    }
    const RunHeader& run = header_of(block);
    if (auto broken = expect(Rule::kRun, &run.slots, slots_in_run(pages, slot_class), run.slots))
      return broken;
    // A run whose slots are all free is given up at once.
    if (run.free_slots >= run.slots)
      return violation(Rule::kRun, &run.free_slots, run.slots - 1U, run.free_slots);
    return check_free_slots(block, slot_class, nullptr);
  }

  static bool is_slot_of(Block run, std::size_t slot_class, const std::byte* slot) {
    const std::size_t distance = address_of(slot) - run.link() - sizeof(RunHeader);
    return distance % slot_size_of(slot_class) == 0 &&
           distance / slot_size_of(slot_class) <
               slots_in_run(run.used_size() / kRunPageSize, slot_class);
  }

  // `cached` is a slot that must not be among them.
  Verdict check_free_slots(Block block, std::size_t slot_class, const std::byte* cached) const {
    const RunHeader& run = header_of(block);
    const void* link = &run.first_free;
    const auto* slot =
        reinterpret_cast<const std::byte*>(run.first_free != 0 ? block.link() + run.first_free : 0);
    std::size_t count = 0;
    for (; slot != nullptr && count <= run.free_slots;
         link = slot, slot = key_.next(slot), ++count) {
      if (!is_slot_of(block, slot_class, slot))
        return violation(Rule::kRun, link, 0, offset_of(slot));
      if (key_ && !key_.has_sealed(slot))
        return violation(Rule::kRun, slot, key_.mask(load_word(slot + kTagSize)), load_word(slot));
      if (slot == cached) return violation(Rule::kCache, link, 0, offset_of(slot));
    }
    return expect(Rule::kRun, &run.free_slots, count, run.free_slots);
  }

  // As with the free lists, the previous links break a cycle.
  Verdict check_run_lists(Census& listed_runs) const {
    for (std::size_t slot_class = 1; slot_class <= kRunClasses && heap_.directory() != nullptr;
         ++slot_class) {
      RunId previous = 0;
      for (const RunId* link = &heap_.directory()->open_runs[slot_class - 1]; *link != 0;
           link = &heap_.header_of(previous).next) {
        const Block block = run_named(*link);
        if (!has_run_shape(block) || heap_.slot_class_at(block.payload()) != slot_class)
          return violation(Rule::kRunList, link, 0, *link);
        if (auto broken = expect(Rule::kRunList, &header_of(block).previous, previous,
                                 header_of(block).previous))
          return broken;
        listed_runs.add(offset_of(block.payload()));
        previous = *link;
      }
    }
    return std::nullopt;
  }

  Block run_named(RunId id) const {
    return Block(
        reinterpret_cast<void*>(address_of(blocks_.start()) + std::size_t{id} * kRunPageSize));
  }

  Verdict describe_stray() const {
    const auto [offset, is_open] = find_stray(
        blocks_.size(), [this](Census& census) { check_every_block(census); },
        [this](Census& census) { check_run_lists(census); });
    return Violation{Rule::kRunList, offset, is_open ? 1U : 0U, is_open ? 0U : 1U};
  }

  bool can_be_cached(std::byte* payload, std::size_t slot_class) const {
    const Block block(payload);
    if (!blocks_.could_hold(block) || payload == static_cast<void*>(heap_.directory()))
      return false;
    if (heap_.slot_class_at(payload) == 0) {
      return (block.tag() & ~kPreviousUsed) == (block_size_for(slot_size_of(slot_class)) | kUsed) &&
             offset_of(payload) + block.used_size() <= blocks_.size();
    }
    const Block run = run_named(heap_.run_at(payload));
    return heap_.slot_class_at(payload) == slot_class && has_run_shape(run) &&
           is_slot_of(run, slot_class, payload);
  }

  // Brent's method finds a cycle: the walk comes back to a mark that it moves ever more rarely.
  Verdict check_cache(const CacheTable& caches, std::size_t slot_class) const {
    const auto* link = reinterpret_cast<const std::byte*>(&caches.chains[slot_class - 1]);
    const std::byte* mark = nullptr;
    std::size_t count = 0;
    for (; next_in_chain(link) != nullptr; link = next_in_chain(link)) {
      std::byte* cached = next_in_chain(link);
      if (cached == mark || !can_be_cached(cached, slot_class))
        return violation(Rule::kCache, link, 0, offset_of(cached));
      if (std::has_single_bit(++count)) mark = cached;
    }
    // Two chains that share a slot share all that follow it, so it is enough to look for the last.
    if (count == 0 || heap_.slot_class_at(link) == 0) return std::nullopt;
    return check_free_slots(run_named(heap_.run_at(link)), slot_class, link);
  }

  const RunHeap& heap_;
  const BlockHeap& blocks_;
  ChainKey key_;
};

}  // namespace

Verdict check_runs(const RunHeap& heap, ChainKey key) { return RunCheck(heap, key).run(); }
Verdict check_caches(const Heap& heap) { return RunCheck(heap, {}).check_caches(heap.caches()); }

}  // namespace heapwright::mm

// libc's malloc and its relatives, for an allocator or a memlib that gets its memory from them.
#include <fmt/core.h>
#include <malloc.h>

#include <bit>
#include <cstring>

#include "allocator/align.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/interposers/memory.hpp"
#include "runtime/monitor/access_monitor.hpp"
#include "runtime/monitor/event_log.hpp"

namespace heapwright {
namespace {

using Word = std::uint64_t;

constexpr Word kMallocAlignment = 16;
constexpr Word kDirtyStart = 64 * kKiB;

// Otherwise the blocks are only tables on the side, which the real malloc serves.
bool is_the_heap() {
  const Contract& contract = environment->memory.contract();
  return contract.supply.malloc_is_heap && contract.sees_memory() &&
         !environment->startup.is_loading();
}

bool is_in_side_heap(Word address) {
  return environment->memory.side_heap() != nullptr && SideHeap::kZone.holds(address, 1);
}

// The block from malloc that starts here. libc ends the process for any other address.
Range block_at(Word address, Word pc) {
  const Range block = is_in_side_heap(address)
                          ? environment->memory.side_heap()->block_with(address)
                          : environment->memory.kernel().mappings().nearest(address);
  if (block.begin != address && guard::armed())
    guard::interrupt({guard::Cause::kAssertion, 0, 0, 0, pc, "libc's free: an invalid pointer"});
  return block;
}

void give_back(Range block, Word pc) {
  if (is_in_side_heap(block.begin)) {
    const Unguarded unguarded;
    return environment->memory.side_heap()->release(block);
  }
  ask_system({Request::kFree, pc, block, "gave back"},
             [&](Memory& memory) { memory.kernel().release(block); });
}

bool is_simulated(Word address) {
  return environment->memory.fenced().holds(address, 1) || is_in_side_heap(address);
}

void* own_malloc(Word size) {
  return take_from_libc(narrowed(size), kMallocAlignment, false, HEAPWRIGHT_CALLER);
}

void* own_calloc(Word count, Word size) {
  Word bytes = 0;
  if (__builtin_mul_overflow(narrowed(count), narrowed(size), &bytes)) bytes = UINT64_MAX;
  return take_from_libc(bytes, kMallocAlignment, true, HEAPWRIGHT_CALLER);
}

void* own_memalign(Word alignment, Word size) {
  return take_from_libc(narrowed(size), narrowed(alignment), false, HEAPWRIGHT_CALLER);
}

void* own_valloc(Word size) {
  return take_from_libc(narrowed(size), kPageSize, false, HEAPWRIGHT_CALLER);
}

int own_posix_memalign(Word result, Word alignment, Word size) {
  void* block = take_from_libc(narrowed(size), narrowed(alignment), false, HEAPWRIGHT_CALLER);
  if (block == nullptr) return ENOMEM;
  const Range pointer{narrowed(result),
                      narrowed(result) + environment->memory.contract().pointer_bits / 8};
  std::memcpy(pointer_to(pointer.begin), static_cast<void*>(&block), pointer.size());
  environment->memory.note_written(pointer);
  return 0;
}

void own_free(Word address) { give_to_libc(narrowed(address), std::nullopt, HEAPWRIGHT_CALLER); }

// It always moves, which shows a caller that keeps the old address.
void* own_realloc(Word address, Word size) {
  const Word pc = HEAPWRIGHT_CALLER;
  address = narrowed(address);
  size = narrowed(size);
  if (address == 0) return take_from_libc(size, kMallocAlignment, false, pc);
  if (!is_simulated(address)) return std::realloc(pointer_to(address), size);
  const Range old = block_at(address, pc);
  void* moved = size != 0 ? take_from_libc(size, kMallocAlignment, true, pc) : nullptr;
  if (moved != nullptr) {
    monitor.on_move(address_of(moved), old.begin, std::min(old.size(), size), pc);
    std::memcpy(moved, pointer_to(old.begin), std::min(old.size(), size));
  }
  if (moved != nullptr || size == 0) give_back(old, pc);
  return moved;
}

}  // namespace

void* take_from_libc(Word bytes, Word alignment, bool is_zero, Word pc) {
  if (void* reserve = reserve_for(bytes)) return reserve;
  if (!std::has_single_bit(alignment)) return failure(nullptr, EINVAL);
  if (SideHeap* side = environment->memory.side_heap();
      side != nullptr && !environment->startup.is_loading()) {
    const Unguarded unguarded;
    return pointer_to(
        side->allocate(std::max<Word>(bytes, 1), std::max(alignment, kMallocAlignment), is_zero));
  }
  if (!is_the_heap()) {
    void* block = is_zero ? calloc(bytes, 1) : memalign(alignment, bytes);
    if (probed_requests != nullptr && block != nullptr)
      probed_requests->push_back(
          {{address_of(block), address_of(block) + bytes}, alignment > kMallocAlignment, is_zero});
    return block;
  }
  Word block = 0;
  ask_system({Request::kMalloc, pc}, [&](Memory& memory) {
    block =
        memory.kernel().allocate(std::max<Word>(bytes, 1), std::max(alignment, kMallocAlignment));
    if (block == 0 || is_zero || !memory.contract().starts_dirty) return;
    const Range dirty{block, block + std::min(bytes, kDirtyStart)};
    std::memset(pointer_to(block), kDirt, dirty.size());
    memory.note_written(dirty);
  });
  if (block != 0) environment->sync.on_new_memory({block, block + bytes});
  return pointer_to(block);
}

void give_to_libc(Word address, std::optional<Word> bytes, Word pc) {
  if (!is_simulated(address)) return std::free(pointer_to(address));
  if (!is_the_heap() && !is_in_side_heap(address)) return;
  const Range block = block_at(address, pc);
  if (bytes && std::max<Word>(*bytes, 1) != block.size() && guard::armed()) {
    guard::thread_state.armed = false;
    Failure wrong_size{Kind::kBadResult, "gave memory back with the wrong size",
                       fmt::format("it said {} bytes, and had asked for {}", *bytes, block.size())};
    abandon_call(wrong_size, pc);
  }
  give_back(block, pc);
}

void* libc_heap_interposer(std::string_view name) {
  return find_interposer(name, {{"malloc", own_malloc},
                                {"calloc", own_calloc},
                                {"realloc", own_realloc},
                                {"free", own_free},
                                {"memalign", own_memalign},
                                {"aligned_alloc", own_memalign},
                                {"posix_memalign", own_posix_memalign},
                                {"valloc", own_valloc}});
}

}  // namespace heapwright

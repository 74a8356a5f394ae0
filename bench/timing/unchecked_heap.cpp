#include "bench/timing/unchecked_heap.hpp"

#include <fstream>

#include "runtime/environment/environment.hpp"

namespace heapwright {
namespace {

// An allocator that reuses nothing would otherwise fill the machine.
constexpr std::uint64_t kLargestUsedHeap = kGiB;

// Exact, unlike the kernel's running count, and without the code that has been paged in.
std::uint64_t anonymous_resident_bytes() {
  std::ifstream summary("/proc/self/smaps_rollup");
  for (std::string word; summary >> word && word != "Anonymous:";) {
  }
  std::uint64_t kibibytes = 0;
  summary >> kibibytes;
  return kibibytes * kKiB;
}

}  // namespace

Sequence UncheckedHeap::runnable(const Target& target, const Sequence& calls) {
  Sequence kept;
  for (const Call& written : calls) {
    const Call call = target.contract.within_reach(written);
    if (role_of(written) == Role::kControls || written.op == Op::kFreeNull) continue;
    if (target.contract.ops.has(call.op)) {
      kept.push_back(call);
    } else {
      kept.insert(kept.end(), {{Op::kFree, call.slot}, {Op::kMalloc, call.slot, call.size}});
    }
  }
  return kept;
}

void UncheckedHeap::reset() {
  if (is_library()) return clear_for_next_phase();
  std::ranges::fill(blocks_, nullptr);
  environment->startup.restore();
  Memory& memory = environment->memory;
  memory.rewind();
  // An init that finds a refusal on record takes it for its own.
  memory.quota().forget_refusal();
  memory.region().hurry(memory.limit());
}

void UncheckedHeap::clear_for_next_phase() {
  for (void*& block : blocks_) {
    if (block != nullptr) target_.entry.free(block);
    block = nullptr;
  }
  if (is_library()) return;
  environment->memory.region().hurry(environment->memory.limit());
  // A trace has only been checked to fit in an empty heap.
  if (footprint() >= std::min(target_.contract.heap_limit.value, kLargestUsedHeap) / 2) restart();
}

void UncheckedHeap::restart() {
  reset();
  start();
}

void UncheckedHeap::start() { environment->startup.start_heap(); }

// The lab's three calls are decoded in line and through one table, the same for every target.
[[gnu::noinline]] void UncheckedHeap::run(std::span<const Call> calls) {
  void* (*const malloc)(std::size_t) = target_.entry.malloc;
  void (*const free)(void*) = target_.entry.free;
  void* (*const realloc)(void*, std::size_t) = target_.entry.realloc;
  void** const blocks = blocks_.data();
  for (const Call& call : calls) {
    void*& block = blocks[call.slot];
    if (call.op == Op::kMalloc) {
      block = malloc(call.size);
    } else if (call.op == Op::kFree) {
      if (block != nullptr) free(block);
      block = nullptr;
    } else if (call.op == Op::kRealloc && block != nullptr && call.size != 0) {
      if (void* moved = realloc(block, call.size)) block = moved;
    } else if (role_of(call) == Role::kAllocates) {
      block = target_.perform(call, nullptr);
    } else if (block == nullptr) {
      block = malloc(requested_bytes(call));
    } else if (void* moved = target_.perform(call, block);
               moved != nullptr || requested_bytes(call) == 0) {
      block = moved;
    }
  }
}

std::uint64_t UncheckedHeap::footprint() const {
  if (is_library()) return anonymous_resident_bytes();
  return target_.entry.heap_size != nullptr ? target_.entry.heap_size()
                                            : environment->memory.peak_size();
}

}  // namespace heapwright

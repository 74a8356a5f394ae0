#include "fuzz/sequences/heap_state.hpp"

#include <algorithm>
#include <cstring>
#include <set>
#include <string_view>
#include <utility>

#include "allocator/align.hpp"
#include "runtime/monitor/hints.hpp"
#include "support/random.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Sequences this short stay at the ends of a heap that starts out large.
constexpr std::uint64_t kHashedEnd = 64 * kKiB;
constexpr std::uint64_t kLargestSmallSize = 256;
constexpr std::uint64_t kLargestClassEdge = 1024;
constexpr std::uint64_t kLargestFirstPiece = 8 * kKiB;

struct Held {
  void* block = nullptr;
  std::uint64_t size = 0;
};

std::uint64_t hash_of(std::uint64_t begin, std::uint64_t size) {
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(begin), size});
}

// Unchecked, since the executor's fill would make every state differ.
void replay_blank(const Target& target, const Sequence& calls, std::vector<Held>& held) {
  Memory& memory = environment->memory;
  bool started = false;
  const auto start = [&] {
    if (std::exchange(started, true)) return;
    memory.rewind();
    environment->startup.start_heap();
  };
  for (const Call& call : calls) {
    if (call.op == Op::kLimit) {
      memory.set_limit(call.size);
    } else if (call.op == Op::kRefuse) {
      memory.quota().requests_until_refusal = call.size;
    } else {
      start();
      void* result = target.perform(call, held[call.slot].block);
      if (result != nullptr || call.op == Op::kFree) held[call.slot] = {result, call.size};
      if (result == nullptr) continue;
      std::memset(result, kDirt, call.size);
      memory.note_written({address_of(result), address_of(result) + call.size});
    }
  }
  start();
}

std::uint64_t hash_of_ends(Range bytes) {
  const std::uint64_t head = std::min(bytes.size(), kHashedEnd);
  const std::uint64_t tail = std::min(bytes.size() - head, kPageSize);
  return mixed(mixed(hash_of(bytes.begin, head), hash_of(bytes.end - tail, tail)), bytes.size());
}

std::uint64_t hash_of_memory(Memory& memory) {
  const Range region = memory.region().used();
  std::uint64_t hash = memory.kernel().sealed().bytes() == 0 ? hash_of_ends(region) : region.size();
  for (const auto& [begin, mapping] : memory.kernel().mappings().all())
    hash = mixed(hash + begin, mapping.is_writable() ? hash_of_ends({begin, mapping.end}) : 0);
  return mixed(hash, memory.quota().requests_until_refusal);
}

// The distance between two blocks of one size, and the heap's size after the first call.
std::pair<std::uint64_t, std::uint64_t> measure(Executor& executor, Sequence calls,
                                                std::uint64_t size) {
  calls.insert(calls.end(), {{Op::kMalloc, 0, size}, {Op::kMalloc, 1, size}});
  const Outcome outcome = executor.run(calls, {Checking::kNever, false, 4});
  const auto& blocks = executor.model().blocks();
  if (outcome.failure || blocks.size() != 2) return {0, 0};
  return {blocks.rbegin()->first - blocks.begin()->first, outcome.heap_bytes};
}

}  // namespace

std::optional<HeapState> state_after(Executor& executor, const Sequence& calls) {
  executor.begin({.keeps_pages = true});
  Memory& memory = environment->memory;
  std::vector<Held> held(slot_count(calls));
  HeapState state{};
  // The monitor has to know which pages are written.
  monitor.start({&memory, &executor.model()});
  const bool returned = guard::run(guard::kTicksPerSecond, [&] {
    replay_blank(executor.target(), calls, held);
    state.fingerprint = hash_of_memory(memory) ^ environment->startup.hash_of_statics();
  });
  monitor.stop();
  if (!returned) return std::nullopt;
  for (Slot slot = 0; slot < held.size(); ++slot) {
    if (held[slot].block != nullptr) state.live.push_back(slot);
  }
  std::ranges::sort(state.live, {}, [&](Slot slot) { return held[slot].block; });
  for (const Slot slot : state.live)
    state.fingerprint =
        mixed(mixed(state.fingerprint, address_of(held[slot].block)), held[slot].size);
  return state;
}

std::vector<std::uint64_t> edge_sizes(Executor& executor, const Sequence& setup) {
  const auto [smallest_stride, first_piece] = measure(executor, setup, 1);
  std::vector<std::uint64_t> edges;
  std::uint64_t stride = smallest_stride;
  for (std::uint64_t size = 2; size <= kLargestSmallSize && edges.size() < 2; ++size) {
    const std::uint64_t next_stride = measure(executor, setup, size).first;
    if (std::exchange(stride, next_stride) != next_stride) edges.push_back(size - 1);
  }
  if (edges.size() < 2 || smallest_stride > kLargestSmallSize) edges = {8, 24};
  const std::uint64_t overhead = smallest_stride > edges[0] && smallest_stride <= kLargestSmallSize
                                     ? smallest_stride - edges[0]
                                     : 8;

  std::set<std::uint64_t> sizes{edges[0], edges[1], edges[0] + edges[1] + overhead};
  std::uint64_t class_edge = kLargestSmallSize;
  for (const std::uint32_t constant : hints.constants()) {
    if (constant <= kLargestClassEdge) class_edge = std::max<std::uint64_t>(class_edge, constant);
  }
  sizes.insert(class_edge - std::min(overhead, class_edge / 2));
  // Two blocks of over half the first piece make the heap grow.
  if (first_piece > 2 * class_edge && first_piece <= kLargestFirstPiece)
    sizes.insert(align_up(first_piece / 2, 8));
  return {sizes.begin(), sizes.end()};
}

}  // namespace heapwright

#include "checker/debug/stack_depot.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "checker/debug/own_memory.hpp"

namespace heapwright::mm::debug {
namespace {

// The depot is one long array of words, mapped a chunk at a time. An id is the index of a stack's
// header, which its frames follow.
struct StackHeader {
  StackId next;  // in its bucket
  std::uint32_t size;
  std::uint64_t hash;
};
constexpr std::size_t kHeaderWords = sizeof(StackHeader) / sizeof(std::uintptr_t);
constexpr std::size_t kChunkWords = std::size_t{1} << 16;
constexpr std::size_t kDepotWords = std::size_t{1} << kStackIdBits;
constexpr unsigned kDepotBucketBits = 18;

constinit std::array<std::atomic<std::uintptr_t*>, kDepotWords / kChunkWords> depot_chunks{};
constinit std::array<std::atomic<StackId>, 1 << kDepotBucketBits> depot_buckets{};
constinit std::atomic<std::size_t> used_depot_words = 1;

std::uintptr_t* words_at(StackId id) {
  return depot_chunks[id / kChunkWords].load() + id % kChunkWords;
}
StackHeader& header_of(StackId id) { return *reinterpret_cast<StackHeader*>(words_at(id)); }

std::uint64_t hash_of(Stack stack) {
  std::uint64_t hash = 0;
  for (const std::uintptr_t address : stack)
    hash = (std::rotl(hash, 29) ^ address) * 0xbf58476d1ce4e5b9;
  return hash;
}

// They lie in one chunk. 0 if there is no room.
StackId take_words(std::size_t count) {
  std::size_t first = used_depot_words.fetch_add(count);
  while (first % kChunkWords + count > kChunkWords) first = used_depot_words.fetch_add(count);
  if (first >= kDepotWords) return 0;
  std::atomic<std::uintptr_t*>& chunk = depot_chunks[first / kChunkWords];
  if (std::uintptr_t* theirs = chunk.load(); theirs == nullptr) {
    auto* own = map_zeros<std::uintptr_t>(kChunkWords);
    if (!chunk.compare_exchange_strong(theirs, own)) unmap(own, kChunkWords);
  }
  return chunk.load() != nullptr ? static_cast<StackId>(first) : 0;
}

// The hash stands for the frames: a collision in 64 bits would only show the wrong stack.
StackId find_stack_from(StackId id, std::uint64_t hash) {
  while (id != 0 && header_of(id).hash != hash) id = header_of(id).next;
  return id;
}

[[gnu::noinline]] StackId add_stack(Stack stack, std::uint64_t hash, std::atomic<StackId>& bucket) {
  const StackId id = take_words(kHeaderWords + stack.size());
  if (id == 0) return 0;
  StackHeader& header = header_of(id);
  header = {bucket.load(), static_cast<std::uint32_t>(stack.size()), hash};
  std::copy(stack.begin(), stack.end(), words_at(id) + kHeaderWords);
  do {
    if (const StackId theirs = find_stack_from(header.next, hash)) return theirs;
  } while (!bucket.compare_exchange_weak(header.next, id));
  return id;
}

}  // namespace

StackId store_stack(Stack stack) {
  if (stack.empty()) return 0;
  const std::uint64_t hash = hash_of(stack);
  std::atomic<StackId>& bucket = depot_buckets[hash >> (64 - kDepotBucketBits)];
  const StackId known = find_stack_from(bucket.load(), hash);
  return known != 0 ? known : add_stack(stack, hash, bucket);
}

Stack stack_with(StackId id) {
  return id != 0 ? Stack(words_at(id) + kHeaderWords, header_of(id).size) : Stack();
}

}  // namespace heapwright::mm::debug

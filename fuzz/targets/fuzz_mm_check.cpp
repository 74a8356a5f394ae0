// mm_check on corrupted heaps: it must pass a sound one, and on any other it must end, read nothing
// outside the heap and write nothing.
#include <fuzzer/FuzzedDataProvider.h>
#include <sanitizer/asan_interface.h>

#include <cstdlib>
#include <vector>

#include "fuzz/targets/fenced_heap.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kCapacity = std::size_t{256} << 10;

void use(FencedHeap& heap, FuzzedDataProvider& input) {
  std::vector<void*> live;
  for (auto steps = input.ConsumeIntegralInRange(0, 24); steps > 0; --steps) {
    const auto size = input.ConsumeIntegralInRange<std::size_t>(0, 1023);
    for (auto count = input.ConsumeIntegralInRange(0, 63); count > 0; --count) {
      if (void* block = heap.allocate(size)) live.push_back(block);
    }
    const auto stride = input.ConsumeIntegralInRange<std::size_t>(0, 7);
    for (std::size_t index = 0; stride > 0 && index < live.size(); index += stride)
      heap.release(std::exchange(live[index], nullptr));
    std::erase(live, nullptr);
    if (input.ConsumeBool()) heap.flush();
  }
}

// Mostly words that hold something, and values that could pass for tags and links.
void corrupt(std::span<std::byte> bytes, FuzzedDataProvider& input) {
  const auto pick_word = [&] {
    auto offset =
        align_down(input.ConsumeIntegralInRange<std::size_t>(0, bytes.size() - 1), mm::kTagSize);
    const bool may_be_empty = input.ConsumeBool();
    while (!may_be_empty && offset + mm::kTagSize < bytes.size() &&
           mm::load_word(&bytes[offset]) == 0)
      offset += mm::kTagSize;
    return &bytes[offset];
  };
  std::byte* word = pick_word();
  const mm::Tag old = mm::load_word(word);
  const auto small = input.ConsumeIntegral<std::uint8_t>();
  mm::store_word(word, input.PickValueInArray<mm::Tag>(
                           {old ^ (mm::Tag{1} << small % 64), old + mm::kAlignment * small, small,
                            mm::load_word(pick_word()), address_of(pick_word()), ~old}));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static FencedHeap heap(kCapacity);
  FuzzedDataProvider input(data, size);
  heap.restart();
  use(heap, input);
  if (mm::check(heap)) std::abort();

  const std::span<std::byte> bytes = heap.bytes();
  for (auto count = input.ConsumeIntegralInRange(1, 4); count > 0; --count) corrupt(bytes, input);
  const std::vector<std::byte> before(bytes.begin(), bytes.end());
  ASAN_POISON_MEMORY_REGION(heap.blocks().end(), kCapacity - bytes.size());
  mm::check(heap);
  ASAN_UNPOISON_MEMORY_REGION(heap.blocks().end(), kCapacity - bytes.size());
  if (std::memcmp(before.data(), bytes.data(), bytes.size()) != 0) std::abort();
  return 0;
}

}  // namespace heapwright

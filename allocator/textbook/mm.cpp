// The lab's C interface over one textbook design.
#include "heapwright/mm.h"

#include "allocator/textbook/catalogue.hpp"
#include "allocator/textbook/designs.hpp"
#include "allocator/textbook/realloc.hpp"

namespace textbook = heapwright::textbook;

namespace {

using Block = textbook::Heap::Block;

textbook::Heap heap;

}  // namespace

const textbook::Heap& textbook::default_heap() { return heap; }

int mm_init(void) { return heap.init(textbook::chosen_options()) ? 0 : -1; }

void* mm_malloc(size_t request) {
  const size_t size = Block::size_for(request);
  return size != 0 ? heap.allocate(size).payload() : nullptr;
}

void mm_free(void* block) {
  if (block != nullptr) heap.release(Block(block));
}

void* mm_realloc(void* block, size_t request) {
  if (block == nullptr) return mm_malloc(request);
  if (request == 0) mm_free(block);
  const size_t size = Block::size_for(request);
  return size != 0 ? textbook::resize(heap, Block(block), size).payload() : nullptr;
}

void* mm_calloc(size_t count, size_t size) {
  if (size != 0 && count > SIZE_MAX / size) return nullptr;
  void* block = mm_malloc(count * size);
  return block != nullptr ? std::memset(block, 0, count * size) : nullptr;
}

size_t mm_usable_size(void* block) { return block != nullptr ? Block(block).usable_size() : 0; }

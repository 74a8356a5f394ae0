// C++'s operators, on top of mapped.c.
#include <cstdlib>
#include <new>

static void* or_throw(void* block) {
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

void* operator new(std::size_t size) { return or_throw(std::malloc(size)); }

void* operator new(std::size_t size, std::align_val_t alignment) {
  const auto bytes = static_cast<std::size_t>(alignment);
  void* block = nullptr;
  posix_memalign(&block, bytes < sizeof block ? sizeof block : bytes, size);
  return or_throw(block);
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::align_val_t) noexcept { std::free(block); }
void operator delete(void* block, std::size_t size) noexcept { std::free(block); }
void operator delete(void* block, std::size_t size, std::align_val_t) noexcept { std::free(block); }

// C++'s allocation functions. The library does not link libstdc++, which a C program would then
// have to load; a program that calls these has it.
#include <dlfcn.h>

#include <cstdlib>
#include <new>

#include "allocator/preload/process_heap.hpp"

namespace {

namespace preload = heapwright::preload;

// libstdc++'s own operator does the rest: it calls the new-handler and our malloc in turn, and
// throws or returns null. It is looked up late, since a program may load it with dlopen.
template <typename... Arguments>
[[gnu::noinline, gnu::cold]] void* after_failure(const char* symbol, Arguments... arguments) {
  void* function = dlsym(RTLD_NEXT, symbol);
  if (function == nullptr) {
    void* library = dlopen("libstdc++.so.6", RTLD_LAZY);
    function = library != nullptr ? dlsym(library, symbol) : nullptr;
  }
  if (function == nullptr) std::abort();
  return reinterpret_cast<void* (*)(Arguments...)>(function)(arguments...);
}

[[gnu::noinline]] void* allocate_after_miss(std::size_t size) {
  void* block = preload::allocate_uncached(size);
  return block != nullptr ? block : after_failure("_Znwm", size);
}

[[gnu::always_inline]] inline void* allocate(std::size_t size) {
  void* block = preload::thread_cache->try_allocate(size);
  return block != nullptr ? block : allocate_after_miss(size);
}

void* allocate(std::size_t size, std::align_val_t alignment) {
  void* block = preload::allocate_aligned(static_cast<std::size_t>(alignment), size);
  // Some releases of libstdc++ round the size up with no care for overflow.
  return block != nullptr
             ? block
             : after_failure("_ZnwmSt11align_val_t", std::min(size, SIZE_MAX / 2), alignment);
}

}  // namespace

// The nothrow forms are libstdc++'s, which call these and catch the exception.
#pragma GCC visibility push(default)
void* operator new(std::size_t size) { return allocate(size); }
void* operator new[](std::size_t size) { return allocate(size); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate(size, alignment);
}
void* operator new[](std::size_t size, std::align_val_t alignment) {
  return allocate(size, alignment);
}

void operator delete(void* block) noexcept { preload::release(block); }
void operator delete[](void* block) noexcept { preload::release(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { preload::release(block); }
void operator delete[](void* block, std::size_t /*size*/) noexcept { preload::release(block); }
void operator delete(void* block, std::align_val_t /*alignment*/) noexcept {
  preload::release(block);
}
void operator delete[](void* block, std::align_val_t /*alignment*/) noexcept {
  preload::release(block);
}
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  preload::release(block);
}
void operator delete[](void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  preload::release(block);
}
#pragma GCC visibility pop

// C++'s allocation functions. A program may replace any of them, and the others then have to reach
// its own by the chain of calls that [new.delete] lays down:
//
//   new[] -> new        sized delete -> delete        sized delete[] -> delete[] -> delete
//
// The forms with an alignment have a chain of their own. The nothrow forms are the C++ runtime's,
// which call these and catch the exception.
#include <atomic>
#include <bit>
#include <new>

#include "allocator/preload/cxx_runtime.hpp"
#include "allocator/preload/process_heap.hpp"

// The linker's names for the start of this library and the end of its code.
extern "C" [[gnu::visibility("hidden")]] const char __ehdr_start[], _etext[];

// Being weak keeps the compiler from binding a use of these to the definitions below.
#pragma GCC visibility push(default)
[[gnu::weak]] void* operator new(std::size_t size);
[[gnu::weak]] void* operator new(std::size_t size, std::align_val_t alignment);
[[gnu::weak]] void operator delete(void* block) noexcept;
[[gnu::weak]] void operator delete[](void* block) noexcept;
[[gnu::weak]] void operator delete(void* block, std::align_val_t alignment) noexcept;
[[gnu::weak]] void operator delete[](void* block, std::align_val_t alignment) noexcept;
#pragma GCC visibility pop

namespace {

namespace preload = heapwright::preload;
using heapwright::address_of;
using std::align_val_t;
using std::size_t;

using New = void*(size_t);
using AlignedNew = void*(size_t, align_val_t);
using Delete = void(void*) noexcept;
using AlignedDelete = void(void*, align_val_t) noexcept;

template <typename Signature>
[[gnu::always_inline]] inline bool is_ours(Signature* function) {
  const auto address = reinterpret_cast<std::uintptr_t>(function);
  return address >= address_of(__ehdr_start) && address < address_of(_etext);
}

// True once it is known that no link of a chain is replaced: each form then goes straight to the
// heap. Other libraries' constructors call before ours would run, so the first call finds out.
constinit std::atomic<bool> none_is_replaced = false;

void look_for_replacements() {
  if (is_ours<New>(operator new) && is_ours<AlignedNew>(operator new) &&
      is_ours<Delete>(operator delete) && is_ours<Delete>(operator delete[]) &&
      is_ours<AlignedDelete>(operator delete) && is_ours<AlignedDelete>(operator delete[]))
    none_is_replaced.store(true, std::memory_order_relaxed);
}

[[gnu::always_inline]] inline bool goes_straight() {
  return none_is_replaced.load(std::memory_order_relaxed);
}

template <typename Signature, typename... Arguments>
[[gnu::noinline, gnu::cold]] auto forward(Signature* next, Arguments... arguments) {
  look_for_replacements();
  return next(arguments...);
}

template <typename Attempt>
[[gnu::always_inline]] inline void* until_it_succeeds(Attempt attempt) {
  void* block = nullptr;
  while ((block = attempt()) == nullptr) preload::call_new_handler_or_throw();
  preload::keep_spare_memory();
  return block;
}

[[gnu::noinline]] void* allocate_after_miss(size_t size) {
  return until_it_succeeds([=] { return preload::allocate_uncached(size); });
}

[[gnu::always_inline]] inline void* allocate(size_t size) {
  void* block = preload::thread_cache->try_allocate(size);
  return block != nullptr ? block : allocate_after_miss(size);
}

void* allocate(size_t size, align_val_t wanted) {
  const auto alignment = static_cast<size_t>(wanted);
  return until_it_succeeds([=] {
    return std::has_single_bit(alignment) ? preload::allocate_aligned(alignment, size) : nullptr;
  });
}

}  // namespace

#pragma GCC visibility push(default)
void* operator new(size_t size) { return allocate(size); }
void* operator new[](size_t size) {
  return goes_straight() ? allocate(size) : forward<New>(operator new, size);
}
void* operator new(size_t size, align_val_t alignment) { return allocate(size, alignment); }
void* operator new[](size_t size, align_val_t alignment) {
  if (goes_straight()) return allocate(size, alignment);
  return forward<AlignedNew>(operator new, size, alignment);
}

void operator delete(void* block) noexcept { preload::release(block); }
void operator delete[](void* block) noexcept {
  if (goes_straight()) return preload::release(block);
  forward<Delete>(operator delete, block);
}
void operator delete(void* block, size_t /*size*/) noexcept {
  if (goes_straight()) return preload::release(block);
  forward<Delete>(operator delete, block);
}
void operator delete[](void* block, size_t /*size*/) noexcept {
  if (goes_straight()) return preload::release(block);
  forward<Delete>(operator delete[], block);
}

void operator delete(void* block, align_val_t /*alignment*/) noexcept { preload::release(block); }
void operator delete[](void* block, align_val_t alignment) noexcept {
  if (goes_straight()) return preload::release(block);
  forward<AlignedDelete>(operator delete, block, alignment);
}
void operator delete(void* block, size_t /*size*/, align_val_t alignment) noexcept {
  if (goes_straight()) return preload::release(block);
  forward<AlignedDelete>(operator delete, block, alignment);
}
void operator delete[](void* block, size_t /*size*/, align_val_t alignment) noexcept {
  if (goes_straight()) return preload::release(block);
  forward<AlignedDelete>(operator delete[], block, alignment);
}
#pragma GCC visibility pop

// Replaces the operators that the bits of REPLACED name, calls every form, and prints which of its
// own each call reached. The output has to be the same on any malloc.
#include <cstdio>
#include <cstdlib>
#include <new>

using std::align_val_t;
using std::nothrow;
using std::size_t;

static void* take(const char* name, size_t size, align_val_t alignment = align_val_t(16)) {
  std::printf(" %s", name);
  return std::aligned_alloc(static_cast<size_t>(alignment), size);
}
static void give(const char* name, void* block) {
  std::printf(" %s", name);
  std::free(block);
}

#if REPLACED & 1
void* operator new(size_t size) { return take("new", size); }
#endif
#if REPLACED & 2
void operator delete(void* block) noexcept { give("delete", block); }
#endif
#if REPLACED & 4
void* operator new[](size_t size) { return take("new[]", size); }
#endif
#if REPLACED & 8
void operator delete[](void* block) noexcept { give("delete[]", block); }
#endif
#if REPLACED & 16
void* operator new(size_t size, align_val_t to) { return take("aligned-new", size, to); }
#endif
#if REPLACED & 32
void operator delete(void* block, align_val_t) noexcept { give("aligned-delete", block); }
#endif
#if REPLACED & 64
void operator delete[](void* block, align_val_t) noexcept { give("aligned-delete[]", block); }
#endif
#if REPLACED & 128
void* operator new(size_t size, const std::nothrow_t&) noexcept { return take("nothrow", size); }
#endif

#define SHOW(calls) (std::printf("%s:", #calls), calls, std::puts(""))

template <typename... Alignment>
static void call_every_form(Alignment... to) {
  SHOW(operator delete(operator new(64, to...), to...));
  SHOW(operator delete (operator new(64, to...), size_t{64}, to...));
  SHOW(operator delete(operator new(64, to..., nothrow), to..., nothrow));
  SHOW(operator delete[](operator new[](64, to...), to...));
  SHOW(operator delete[](operator new[](64, to...), size_t{64}, to...));
  SHOW(operator delete[](operator new[](64, to..., nothrow), to..., nothrow));
}

int main() {
  call_every_form();
  call_every_form(align_val_t(64));
}

// The program replaces only the basic operator new and operator delete, with and without an
// alignment. By [new.delete], the default version of every other form calls one of those.
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <new>

using std::align_val_t;
using std::nothrow;
using std::size_t;

// clang 14 declares the sized forms only with -fsized-deallocation.
void operator delete(void*, size_t) noexcept;
void operator delete[](void*, size_t) noexcept;
void operator delete(void*, size_t, align_val_t) noexcept;
void operator delete[](void*, size_t, align_val_t) noexcept;

static volatile long calls;

void* operator new(size_t size, align_val_t alignment) {
  calls = calls + 1;
  const auto step = static_cast<size_t>(alignment);
  char* block = static_cast<char*>(std::malloc(size + step));
  if (block == nullptr) throw std::bad_alloc();
  return block + step - reinterpret_cast<std::uintptr_t>(block) % step;
}
void* operator new(size_t size) { return operator new (size, align_val_t{16}); }
// These leak, so that the program needs nothing but malloc.
void operator delete(void*) noexcept { calls = calls + 1; }
void operator delete(void*, align_val_t) noexcept { calls = calls + 1; }

template <typename Call>
static void expect_to_forward(const char* form, Call call) {
  std::fprintf(stderr, "STEP: %s\n", form);
  const long before = calls;
  call();
  if (calls != before) return;
  std::fprintf(stderr, "FAIL: %s does not call the program's own operator\n", form);
  _exit(1);
}

#define EXPECT_TO_FORWARD(call) expect_to_forward(#call, [&] { (void)call; })

int main() {
  constexpr size_t size = 24;
  constexpr align_val_t alignment{64};
  void* block = operator new(size, alignment);
  EXPECT_TO_FORWARD(operator new[](size));
  EXPECT_TO_FORWARD(operator new(size, nothrow));
  EXPECT_TO_FORWARD(operator new[](size, nothrow));
  EXPECT_TO_FORWARD(operator new[](size, alignment));
  EXPECT_TO_FORWARD(operator new(size, alignment, nothrow));
  EXPECT_TO_FORWARD(operator new[](size, alignment, nothrow));
  EXPECT_TO_FORWARD(operator delete[](block));
  EXPECT_TO_FORWARD(operator delete(block, size));
  EXPECT_TO_FORWARD(operator delete[](block, size));
  EXPECT_TO_FORWARD(operator delete(block, nothrow));
  EXPECT_TO_FORWARD(operator delete[](block, nothrow));
  EXPECT_TO_FORWARD(operator delete[](block, alignment));
  EXPECT_TO_FORWARD(operator delete(block, size, alignment));
  EXPECT_TO_FORWARD(operator delete[](block, size, alignment));
  EXPECT_TO_FORWARD(operator delete(block, alignment, nothrow));
  EXPECT_TO_FORWARD(operator delete[](block, alignment, nothrow));
  _exit(0);
}

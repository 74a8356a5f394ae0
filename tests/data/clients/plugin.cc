// A C++ plugin, whose functions run when no memory is left.
#include <cstdint>
#include <new>

static int handler_calls;

extern "C" int catches_bad_alloc() {
  try {
    for (;;) static_cast<void>(*static_cast<volatile char*>(operator new(24)) = 1);
  } catch (const std::bad_alloc&) {
    return 1;
  }
}

extern "C" int gets_null() { return operator new[](1 << 20, std::nothrow) == nullptr; }

extern "C" int has_its_handler_called() {
  std::set_new_handler([] {
    if (++handler_calls == 3) std::set_new_handler(nullptr);
  });
  try {
    static_cast<void>(operator new(SIZE_MAX - 8, std::align_val_t(64)));
  } catch (const std::bad_alloc&) {
  }
  return handler_calls == 3;
}

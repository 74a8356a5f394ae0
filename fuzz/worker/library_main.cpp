// The worker for a shared library that exports malloc, libc among them.
#include <dlfcn.h>

#include "fuzz/worker/worker.hpp"

namespace {

void* library = nullptr;
const void* library_base = nullptr;

const void* base_of(void* symbol) {
  Dl_info owner{};
  return dladdr(symbol, &owner) != 0 ? owner.dli_fbase : nullptr;
}

// dlsym also searches what the library depends on, but libc's memalign cannot serve another's heap.
template <typename Function>
void bind(Function*& entry, const char* name) {
  void* symbol = dlsym(library, name);
  entry = base_of(symbol) == library_base ? reinterpret_cast<Function*>(symbol) : nullptr;
}

const char* load(const char* name, heapwright::Target* target) {
  // With deep binding, the library's calloc calls its own malloc and not the harness's.
  library = dlopen(name, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
  if (library == nullptr) return dlerror();
  library_base = base_of(dlsym(library, "malloc"));
  const bool is_libc = dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD) == library;
  if (!is_libc && library_base == base_of(dlsym(library, "gnu_get_libc_version")))
    library_base = nullptr;
  if (library_base == nullptr) return "the library does not export malloc";

  heapwright::EntryPoints& entry = target->entry;
  bind(entry.malloc, "malloc");
  bind(entry.free, "free");
  bind(entry.realloc, "realloc");
  bind(entry.calloc, "calloc");
  bind(entry.memalign, "memalign");
  bind(entry.aligned_alloc, "aligned_alloc");
  bind(entry.posix_memalign, "posix_memalign");
  bind(entry.valloc, "valloc");
  bind(entry.pvalloc, "pvalloc");
  bind(entry.reallocarray, "reallocarray");
  bind(entry.usable_size, "malloc_usable_size");
  // libc's reallocarray calls whichever realloc the process has, which here is the harness's.
  if (is_libc) entry.reallocarray = nullptr;
  return entry.free != nullptr ? nullptr : "the library exports malloc but not free";
}

}  // namespace

int main() {
  const heapwright::WorkerSetup setup{load, nullptr, nullptr};
  return heapwright_worker_main(&setup);
}

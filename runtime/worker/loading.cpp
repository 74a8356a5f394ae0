#include "runtime/worker/loading.hpp"

#include <dlfcn.h>

#include <cstdlib>

#include "runtime/interposers/interposers.hpp"
#include "runtime/worker/library_host.hpp"

const char* heapwright_adopt_library(const heapwright::LoadedLibrary* library,
                                     heapwright::Target* target) {
  using namespace heapwright;
  void* handle = dlopen(library->name, RTLD_NOW | RTLD_NOLOAD);
  // The loader passes over a library that it cannot preload. Asked again, it says why.
  if (handle == nullptr)
    return dlopen(library->name, RTLD_NOW) == nullptr ? dlerror() : "it cannot be preloaded";
  const char* prefix = std::getenv(kPrefixVariable);
  if (prefix == nullptr) prefix = "";

  Image image(handle, library->held_constructors);
  if (const char* refusal = bind_entry_points(image, prefix, target->entry)) return refusal;
  // A preloaded library is bound lazily, and would end the process in the middle of a call.
  if (const std::string missing = image.unresolved_symbol(); !missing.empty()) {
    static const std::string refusal = "undefined symbol: " + missing;
    return refusal.c_str();
  }
  const bool is_libc = handle == dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD);
  // libc's reallocarray calls whichever realloc the process has, which here is the harness's.
  if (is_libc) target->entry.reallocarray = nullptr;
  if (is_libc) target->entry.create_thread = nullptr;
  if (!library->is_timed) {
    target->host = new LibraryHost(std::move(image), prefix, *target, is_libc);
    return nullptr;
  }
  target->contract.isolated = true;
  if (!is_libc) {
    image.rebind([](std::string_view name) {
      return find_interposer(name, {{"dlsym", find_symbol}});
    });
    image.construct();
  }
  return nullptr;
}

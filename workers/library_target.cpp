#include "workers/library_target.hpp"

#include <dlfcn.h>

#include "runtime/loading/image.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "runtime/monitor/coverage.hpp"

const char* heapwright_adopt_library(const heapwright::LoadedLibrary* library,
                                     heapwright::Target* target) {
  using namespace heapwright;
  void* handle = dlopen(library->name, RTLD_NOW | RTLD_NOLOAD);
  // The loader passes over a library that it cannot preload. Asked again, it says why.
  if (handle == nullptr)
    return dlopen(library->name, RTLD_NOW) == nullptr ? dlerror() : "it cannot be preloaded";
  Image& image = *target->image = Image(handle, library->held_constructors);
  if (const char* refusal = bind_standard_functions(*target)) return refusal;
  // A preloaded library is bound lazily, and would end the process in the middle of a call.
  if (const std::string missing = image.unresolved_symbol(); !missing.empty()) {
    static const std::string refusal = "undefined symbol: " + missing;
    return refusal.c_str();
  }
  target->reports_accesses = false;
  coverage::set_base(image.base());
  Contract& contract = target->contract;
  contract.supply.has_break =
      image.imports("sbrk") || image.imports("__sbrk") || image.imports("brk");
  if (handle != dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD)) return nullptr;
  // The harness itself runs on libc, so that can be neither rebound nor undone. Its reallocarray
  // calls whichever realloc the process has, which here is the harness's.
  target->image = nullptr;
  target->entry.reallocarray = nullptr;
  target->entry.create_thread = nullptr;
  contract.supplier = {Supplier::kUnseen};
  contract.isolated = true;
  // glibc counts on its first call coming before a second thread, as it does in any program.
  target->entry.free(target->entry.malloc(1));
  return nullptr;
}

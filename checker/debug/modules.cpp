#include "checker/debug/modules.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <array>

#include "allocator/align.hpp"

namespace heapwright::mm::debug {
namespace {

constexpr std::array kRuntimeLibraries{"libc.so", "libgcc_s.so", "libstdc++.so", "libc++.so",
                                       "libc++abi.so"};

std::string_view file_name_in(std::string_view path) {
  path.remove_prefix(path.rfind('/') + 1);
  return path;
}

}  // namespace

// From glibc 2.35 there is a way that takes no lock.
const link_map* module_holding(std::uintptr_t address) {
#ifdef DLFO_STRUCT_HAS_EH_DBASE
  dl_find_object found{};
  return _dl_find_object(pointer_to(address), &found) == 0 ? found.dlfo_link_map : nullptr;
#else
  Dl_info symbol{};
  void* module = nullptr;
  dladdr1(pointer_to(address), &symbol, &module, RTLD_DL_LINKMAP);
  return static_cast<const link_map*>(module);
#endif
}

bool is_loader(std::string_view path) { return file_name_in(path).starts_with("ld-linux"); }

bool is_runtime(std::string_view path) {
#ifdef HEAPWRIGHT_CHECKED_ENTRY  // else this code is part of the program
  const link_map* own = module_holding(address_of(kRuntimeLibraries.data()));
  if (own != nullptr && path == own->l_name) return true;
#endif
  const auto is_named = [&](const char* name) { return file_name_in(path).starts_with(name); };
  return is_loader(path) ||
         std::any_of(kRuntimeLibraries.begin(), kRuntimeLibraries.end(), is_named);
}

}  // namespace heapwright::mm::debug

// Which program or shared library an address is in.
#pragma once

#include <link.h>

#include <cstdint>
#include <string_view>

namespace heapwright::mm::debug {

// Null if it is in none.
const link_map* module_holding(std::uintptr_t address);

// By their files' paths. The runtimes are the loader, the C and C++ libraries, and this one.
bool is_loader(std::string_view path);
bool is_runtime(std::string_view path);

inline bool is_in_runtime(std::uintptr_t address) {
  const link_map* module = module_holding(address);
  return module != nullptr && is_runtime(module->l_name);
}

}  // namespace heapwright::mm::debug

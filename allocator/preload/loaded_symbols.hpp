// Looks a symbol up in one loaded module. dlsym cannot: it does not see what a plugin brought
// along, and getting a handle for that allocates.
#pragma once

#include <link.h>

#include <string_view>

namespace heapwright::preload {

// Null unless the module itself defines and exports it.
void* find_symbol(const dl_phdr_info& module, std::string_view name);

// Calls `visit` with each module, in the order of loading, until it returns true.
template <typename Visit>
bool any_module(Visit visit) {
  const auto step = [](dl_phdr_info* module, std::size_t /*size*/, void* own) {
    return (*static_cast<Visit*>(own))(*module) ? 1 : 0;
  };
  return dl_iterate_phdr(step, &visit) != 0;
}

}  // namespace heapwright::preload

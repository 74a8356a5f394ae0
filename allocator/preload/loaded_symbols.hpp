// Looks a function up in one loaded module. dlsym cannot: it does not see what a plugin brought
// along, and getting a handle for that allocates.
#pragma once

#include <link.h>

#include <string_view>

namespace heapwright::preload {

// Null unless the module itself defines and exports it.
void* find_function(const dl_phdr_info& module, std::string_view name);

}  // namespace heapwright::preload

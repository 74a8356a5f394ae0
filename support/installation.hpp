// Where the command's other parts are. They lie at fixed places relative to it.
#pragma once

#include <string_view>

#include "support/files.hpp"

namespace heapwright {

// All of these throw InputError if the part is missing.
fs::path installed_part(const fs::path& name);  // in lib/heapwright
fs::path installed_data(const fs::path& name);  // in share/heapwright
fs::path installed_headers();
// The compiler's argument for one of the files in runtime/flags.
inline std::string response_file(const std::string& name) {
  return "@" + installed_part("flags/" + name).string();
}

// Such as "0.1.0".
std::string_view version();

}  // namespace heapwright

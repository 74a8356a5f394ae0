#pragma once

#include <string_view>

namespace heapwright {

// Whether a source is of Rust's own library: where that was built, where Debian installs it, or
// where rustup does.
inline bool is_in_rusts_library(std::string_view file) {
  return file.starts_with("/rustc/") || file.starts_with("/rust/") ||
         file.starts_with("/usr/src/rustc") || file.find("/lib/rustlib/") != file.npos;
}

}  // namespace heapwright

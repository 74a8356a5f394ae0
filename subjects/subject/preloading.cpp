#include "subjects/subject/preloading.hpp"

#include <fmt/core.h>

namespace heapwright {

std::string preloadable(const std::string& library, const ScratchFolder& scratch) {
  if (library.find_first_of(" :$") == std::string::npos) return library;
  std::string link = fmt::format("./library-{:016x}.so", fs::hash_value(library));
  std::error_code error;
  fs::create_symlink(library, scratch.path() / link, error);
  if (error && error != std::errc::file_exists)
    throw fs::filesystem_error("symlink", scratch.path() / link, error);
  return link;
}

}  // namespace heapwright

#include "support/installation.hpp"

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

fs::path installed(const fs::path& relative) {
  static const fs::path prefix = fs::read_symlink("/proc/self/exe").parent_path().parent_path();
  fs::path path = prefix / relative;
  if (!fs::exists(path)) {
    throw InputError("the installation is incomplete: " + printable(path.string()) + " is missing");
  }
  return path;
}

}  // namespace

fs::path installed_part(const fs::path& name) { return installed("lib/heapwright" / name); }
fs::path installed_data(const fs::path& name) { return installed("share/heapwright" / name); }
fs::path installed_headers() { return installed("include"); }

std::string_view version() { return HEAPWRIGHT_VERSION; }

}  // namespace heapwright

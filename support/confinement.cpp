#include "support/confinement.hpp"

#include <fcntl.h>
#include <link.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <sstream>

#include "support/compilers.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Paths = std::vector<fs::path>;

// Of /etc, only what the loader and the compilers look at.
Paths system_paths() {
  return {"/usr",
          "/bin",
          "/sbin",
          "/lib",
          "/lib32",
          "/lib64",
          "/libx32",
          "/opt",
          "/nix/store",
          "/gnu/store",
          "/proc",
          "/sys",
          "/dev/random",
          "/dev/urandom",
          "/etc/ld.so.cache",
          "/etc/ld.so.conf",
          "/etc/ld.so.conf.d",
          "/etc/ld.so.preload",
          "/etc/localtime",
          "/etc/clang",
          "/etc/os-release",
          "/etc/lsb-release",
          "/etc/debian_version",
          "/etc/redhat-release"};
}

// Compilers and libraries may be installed anywhere, such as in a home folder.
void add_toolchain(Paths& paths) {
  for (const char* variable : {"PATH", "LD_LIBRARY_PATH", "LIBRARY_PATH", "COMPILER_PATH", "CPATH",
                               "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"}) {
    const char* value = std::getenv(variable);
    std::istringstream folders(value != nullptr ? value : "");
    for (std::string folder; std::getline(folders, folder, ':');)
      if (folder.starts_with('/')) paths.emplace_back(folder);
  }
  for (const fs::path& tool :
       {find_clang(false), find_program({"gcc", "cc"}), find_program({"ld"})}) {
    std::error_code missing;
    const fs::path prefix = fs::canonical(tool, missing).parent_path().parent_path();
    // Not the prefix itself, which for ~/bin/gcc is the home folder.
    for (const fs::path& part : fs::directory_iterator(prefix, missing)) {
      const std::string name = part.filename();
      if (name == "bin" || name == "include" || name.starts_with("lib") ||
          name.find("-linux") != name.npos)
        paths.push_back(part);
    }
  }
}

// Its parts, and the shared libraries that the workers have in common with the command.
void add_heapwright(Paths& paths) {
  paths.insert(paths.end(), {installed_part(".."), installed_part("../../bin"), installed_data(""),
                             installed_headers()});
  dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t /*size*/, void* list) {
        if (const fs::path file = library->dlpi_name; file.is_absolute())
          static_cast<Paths*>(list)->push_back(file.parent_path());
        return 0;
      },
      &paths);
}

std::set<fs::path> resolved(const Paths& paths) {
  std::set<fs::path> real_paths;
  for (const fs::path& path : paths) {
    std::error_code missing;
    const fs::path real = fs::canonical(path.empty() ? "." : path, missing);
    if (!missing) real_paths.insert(real);
  }
  return real_paths;
}

// Landlock can only grant, so a folder that holds a hidden one is granted entry by entry.
void grant_around(const fs::path& path, const std::set<fs::path>& hidden, Words& granted) {
  if (hidden.contains(path)) return;
  const auto lies_inside = [&](const fs::path& inner) {
    return std::mismatch(path.begin(), path.end(), inner.begin(), inner.end()).first == path.end();
  };
  if (std::ranges::none_of(hidden, lies_inside)) return granted.push_back(path);
  std::error_code unreadable;
  for (const fs::directory_entry& entry : fs::directory_iterator(path, unreadable))
    if (!entry.is_symlink(unreadable)) grant_around(entry.path(), hidden, granted);
}

Words readable_paths(const ReadRights& rights) {
  Paths paths = system_paths();
  add_toolchain(paths);
  add_heapwright(paths);
  paths.insert(paths.end(), rights.granted.begin(), rights.granted.end());
  const std::set<fs::path> hidden = resolved(rights.hidden);
  Words granted;
  for (const fs::path& path : resolved(paths)) grant_around(path, hidden, granted);
  return granted;
}

}  // namespace

Confinement::Confinement(const ReadRights& rights) {
  if (const char* place = std::getenv("TMPDIR")) earlier_place_ = place;
  setenv("TMPDIR", folder_.path().c_str(), 1);
  // A compiler cache in front of the compiler could not write to its own folder.
  setenv("CCACHE_DISABLE", "1", 1);
  // Landlock does not cover a file or a socket that was open already.
  for (const int descriptor : open_descriptors()) fcntl(descriptor, F_SETFD, FD_CLOEXEC);
  Process::start_all_through(Words{installed_part("heapwright-confine"), folder_.path()} +
                             readable_paths(rights));
}

Confinement::~Confinement() {
  Process::start_all_through({});
  unsetenv("TMPDIR");
  if (earlier_place_) setenv("TMPDIR", earlier_place_->c_str(), 1);
}

Words Confinement::gaps() {
  const ProgramResult result = run_program({installed_part("heapwright-confine")});
  if (!result.succeeded)
    throw InputError("heapwright-confine does not run: " + printable(result.output));
  Words lines;
  for (std::string_view rest = result.output; !rest.empty();) lines.emplace_back(take_line(rest));
  return lines;
}

}  // namespace heapwright

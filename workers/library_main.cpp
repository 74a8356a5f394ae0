// The worker for a shared library that exports malloc, libc among them. It starts itself again with
// the library preloaded, since only then can a library have thread-local data of any size and
// model.
#include <link.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <string_view>

#include "runtime/loading/standard_functions.hpp"
#include "workers/held_constructors.hpp"
#include "workers/library_target.hpp"
#include "workers/worker.hpp"

namespace {

// The name of the library in the second start.
constexpr std::string_view kPreloaded = "HEAPWRIGHT_PRELOADED";

constinit heapwright::LoadedLibrary library{nullptr, 0};

bool is_called(std::string_view path, std::string_view name) {
  return path == name || path.substr(path.rfind('/') + 1) == name;
}

// This runs before any library's constructors, libc's included.
void before_all(int /*count*/, char** /*arguments*/, char** environment) {
  for (; *environment != nullptr; ++environment) {
    const std::string_view entry = *environment;
    if (entry.starts_with(kPreloaded)) library.name = *environment + kPreloaded.size() + 1;
  }
  if (library.name == nullptr) return;
  for (const link_map* object = _r_debug.r_map; object != nullptr; object = object->l_next) {
    if (is_called(object->l_name, library.name) && !is_called(object->l_name, "libc.so.6"))
      library.held_constructors = heapwright::hold_constructors(object->l_ld);
  }
}

[[gnu::used, gnu::section(".preinit_array")]] constexpr auto kBeforeAll = before_all;

// libc and libstdc++ come first, so the library replaces none of the harness's functions.
void start_again(char** arguments) {
  const char* name = std::getenv(heapwright::kLibraryVariable);
  if (name == nullptr) return;
  setenv(std::string(kPreloaded).c_str(), name, 1);
  setenv("LD_PRELOAD", (std::string("libstdc++.so.6 libc.so.6 ") + name).c_str(), 1);
  execv("/proc/self/exe", arguments);
}

const char* load(const char* /*name*/, heapwright::Target* target) {
  if (library.name == nullptr) return "the worker could not start itself again";
  return heapwright_adopt_library(&library, target);
}

}  // namespace

int main(int /*count*/, char** arguments) {
  if (library.name == nullptr) start_again(arguments);
  const heapwright::WorkerSetup setup{load};
  return heapwright_worker_main(&setup);
}

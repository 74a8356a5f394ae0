// The worker for a shared library that exports malloc, libc among them. It starts itself again with
// the library preloaded, since only then can a library have thread-local data of any size and
// model.
#include <link.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <string_view>

#include "allocator/align.hpp"
#include "runtime/worker/loading.hpp"
#include "workers/worker.hpp"

namespace {

// The name of the library in the second start.
constexpr std::string_view kPreloaded = "HEAPWRIGHT_PRELOADED";

// There is a program for each build of the library.
constexpr std::string_view kVariable = heapwright::HEAPWRIGHT_LIBRARY_VARIABLE;

constinit heapwright::LoadedLibrary library{nullptr, 0,
                                            kVariable == heapwright::kPlainLibraryVariable};

bool is_called(std::string_view path, std::string_view name) {
  return path == name || path.substr(path.rfind('/') + 1) == name;
}

// This runs before any library's constructors, libc's included. It hides those of the one under
// test from the loader, so that the harness can run them when it is ready to watch.
void hold_constructors(int /*count*/, char** /*arguments*/, char** environment) {
  for (; *environment != nullptr; ++environment) {
    const std::string_view entry = *environment;
    if (entry.starts_with(kPreloaded)) library.name = *environment + kPreloaded.size() + 1;
  }
  if (library.name == nullptr) return;
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  for (const link_map* object = _r_debug.r_map; object != nullptr; object = object->l_next) {
    if (!is_called(object->l_name, library.name) || is_called(object->l_name, "libc.so.6"))
      continue;
    for (Elf64_Dyn* entry = object->l_ld; entry->d_tag != DT_NULL; ++entry) {
      if (entry->d_tag != DT_INIT_ARRAYSZ) continue;
      const std::uintptr_t start = heapwright::align_down(heapwright::address_of(entry), page);
      if (mprotect(reinterpret_cast<void*>(start), page, PROT_READ | PROT_WRITE) != 0) return;
      library.held_constructors = entry->d_un.d_val;
      entry->d_un.d_val = 0;
    }
  }
}

[[gnu::used, gnu::section(".preinit_array")]] constexpr auto kBeforeAll = hold_constructors;

// libc and libstdc++ come first, so the library replaces none of the harness's functions. With
// fixed addresses, one that hashes or mixes its own behaves alike in every process.
void start_again(char** arguments) {
  const char* name = std::getenv(heapwright::HEAPWRIGHT_LIBRARY_VARIABLE);
  if (name == nullptr) return;
  setenv(std::string(kPreloaded).c_str(), name, 1);
  setenv("LD_PRELOAD", (std::string("libstdc++.so.6 libc.so.6 ") + name).c_str(), 1);
  if (!library.is_timed) personality(ADDR_NO_RANDOMIZE);
  execv("/proc/self/exe", arguments);
}

const char* load(const char* /*name*/, heapwright::Target* target) {
  if (library.name == nullptr) return "the worker could not start itself again";
  return heapwright_adopt_library(&library, target);
}

}  // namespace

int main(int /*count*/, char** arguments) {
  if (library.name == nullptr) start_again(arguments);
  const heapwright::WorkerSetup setup{load, nullptr, nullptr};
  return heapwright_worker_main(&setup);
}

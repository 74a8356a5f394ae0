// heapwright-cc and heapwright-c++: a compiler that adds the instrumentation which `check` and
// `fuzz` use, so that an allocator's own build system can produce the library to check.
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

#include "support/compilers.hpp"
#include "support/installation.hpp"

namespace {

using namespace heapwright;

constexpr bool kIsForCxx = HEAPWRIGHT_WRAPS_CXX;
constexpr const char* kChoice = kIsForCxx ? "HEAPWRIGHT_CXX" : "HEAPWRIGHT_CC";

std::string choose_compiler() {
  if (const char* chosen = std::getenv(kChoice); chosen != nullptr && *chosen != '\0')
    return chosen;
  const fs::path clang = find_clang(kIsForCxx);
  return !clang.empty() ? clang.string() : kIsForCxx ? "g++" : "gcc";
}

bool has_any(const Words& words, std::initializer_list<std::string_view> wanted) {
  return std::find_first_of(words.begin(), words.end(), wanted.begin(), wanted.end()) !=
         words.end();
}

// The `steps` flags run ThreadSanitizer's pass, since it reports atomics, and never link its
// runtime. They also keep branches from sharing code, which would have no line.
//
// The `checks` flags add UBSan's checks of indices and shifts, also without its runtime.
//
// The `hide-tsan` flags keep a malloc from leaving itself out for the sanitizer's. They rename the
// feature by a macro. clang's __has_feature expands no macros, so it becomes one itself.
Words instrumentation(const std::string& family) {
  return {response_file("steps-" + family), response_file("checks-" + family),
          response_file("hide-tsan-" + family)};
}

}  // namespace

int main(int count, char** arguments) try {
  Words given(arguments + 1, arguments + count);
  // Without its symbols, a library has no lines.
  std::erase_if(given, [](const std::string& word) { return word == "-s" || word == "-Wl,-s"; });
  const std::string compiler = choose_compiler();
  const std::string name = fs::path(compiler).filename();
  if (name.starts_with("heapwright-")) {
    std::fprintf(stderr, "%s: %s has to name a real compiler\n", arguments[0], kChoice);
    return 2;
  }

  Words command = Words{compiler} + given;
  const bool has_input = std::any_of(given.begin(), given.end(), [](const std::string& word) {
    return word == "-" || !word.starts_with('-');
  });
  if (has_input) {
    // These come last, to override the project's. With builtins, the compiler would turn the malloc
    // and memset inside calloc into a call of calloc.
    command = command +
              Words{"-O1",
                    "-g",
                    "-gdwarf-4",
                    "-fno-lto",
                    "-fno-optimize-sibling-calls",
                    "-U_FORTIFY_SOURCE",
                    "-fno-builtin-malloc",
                    "-fno-builtin-calloc",
                    "-fno-builtin-realloc",
                    "-fno-builtin-free"} +
              instrumentation(name.find("clang") != std::string::npos ? "clang" : "gcc");
  }
  if (has_input && !has_any(given, {"-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-r"})) {
    command = command + Words{"-Xlinker", installed_part("libheapwright-callbacks.a")};
    if (has_any(given, {"-latomic"})) command.push_back(response_file("link-atomics"));
  }
  execvp(compiler.c_str(), pointers_to(command).data());
  std::fprintf(stderr, "%s: cannot run %s: %s; set %s to clang or gcc\n", arguments[0],
               compiler.c_str(), std::strerror(errno), kChoice);
  return 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s: %s\n", arguments[0], error.what());
  return 2;
}

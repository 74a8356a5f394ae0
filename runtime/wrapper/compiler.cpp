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
#include <vector>

#include "support/compilers.hpp"

namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

constexpr bool kIsForCxx = HEAPWRIGHT_WRAPS_CXX;
constexpr const char* kChoice = kIsForCxx ? "HEAPWRIGHT_CXX" : "HEAPWRIGHT_CC";

std::string choose_compiler() {
  if (const char* chosen = std::getenv(kChoice); chosen != nullptr && *chosen != '\0')
    return chosen;
  const fs::path clang = heapwright::find_clang(kIsForCxx);
  return !clang.empty() ? clang.string() : kIsForCxx ? "g++" : "gcc";
}

bool has_any(const Words& words, std::initializer_list<std::string_view> wanted) {
  return std::find_first_of(words.begin(), words.end(), wanted.begin(), wanted.end()) !=
         words.end();
}

// ThreadSanitizer's pass is the one that reports atomics. Its runtime is never linked.
Words instrumentation(bool is_clang) {
  if (!is_clang) {
    // Through -Wp, the flag reaches the compiler proper and not the linker.
    return {"-Wp,-fsanitize=thread",
            "-U__SANITIZE_THREAD__",
            "--param=tsan-instrument-func-entry-exit=0",
            "-Wno-tsan",
            "-fsanitize-coverage=trace-pc,trace-cmp",
            "-fno-tree-vectorize"};
  }
  return {"-Qunused-arguments", "-fsanitize=thread", "-fno-sanitize-link-runtime",
          "-fno-sanitize-thread-func-entry-exit",
          "-fsanitize-coverage=edge,no-prune,inline-8bit-counters,pc-table,trace-cmp",
          "-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops", "-mllvm",
          "-tsan-instrument-read-before-write",
          // Code that is shared between branches has no line.
          "-mllvm", "-enable-tail-merge=0", "-mllvm", "-simplifycfg-hoist-common=0", "-mllvm",
          "-simplifycfg-sink-common=0"};
}

}  // namespace

int main(int count, char** arguments) {
  Words given(arguments + 1, arguments + count);
  // Without its symbols, a library has no lines.
  std::erase_if(given, [](const std::string& word) { return word == "-s" || word == "-Wl,-s"; });
  const std::string compiler = choose_compiler();
  const std::string name = fs::path(compiler).filename();
  if (name.starts_with("heapwright-")) {
    std::fprintf(stderr, "%s: %s has to name a real compiler\n", arguments[0], kChoice);
    return 2;
  }

  Words command{compiler};
  const auto add = [&](const Words& words) {
    command.insert(command.end(), words.begin(), words.end());
  };
  add(given);
  const bool has_input = std::any_of(given.begin(), given.end(), [](const std::string& word) {
    return word == "-" || !word.starts_with('-');
  });
  if (has_input) {
    // The last of two flags wins. With builtins, malloc and memset in calloc become calloc.
    add({"-O1", "-g", "-gdwarf-4", "-fno-lto", "-fno-optimize-sibling-calls", "-U_FORTIFY_SOURCE",
         "-fno-builtin-malloc", "-fno-builtin-calloc", "-fno-builtin-realloc",
         "-fno-builtin-free"});
    add(instrumentation(name.find("clang") != std::string::npos));
  }
  if (has_input && !has_any(given, {"-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-r"})) {
    std::error_code unreadable;
    const fs::path prefix =
        fs::read_symlink("/proc/self/exe", unreadable).parent_path().parent_path();
    add({"-Xlinker", prefix / "lib/heapwright/libheapwright-callbacks.a"});
  }

  std::vector<char*> pointers;
  for (std::string& word : command) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  execvp(pointers.front(), pointers.data());
  std::fprintf(stderr, "%s: cannot run %s: %s; set %s to clang or gcc\n", arguments[0],
               compiler.c_str(), std::strerror(errno), kChoice);
  return 2;
}

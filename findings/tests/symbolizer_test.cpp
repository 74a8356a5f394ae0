#include "findings/finding/symbolizer.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "support/compilers.hpp"
#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {
namespace {

// `entry` stores an address inside its own code and one inside that of Row::extend.
constexpr const char* kSource =
    R"(namespace heap { struct Row { static void extend(void** out); }; }
[[gnu::noinline]] static void note(void** out) { *out = __builtin_return_address(0); }
extern "C" [[gnu::visibility("default")]] void entry(void** out) {
  note(out);
  heap::Row::extend(out + 1);
}
namespace heap {
[[gnu::always_inline]] inline void inlined(void** out) {
  note(out);
}
[[gnu::noinline]] void Row::extend(void** out) {
  inlined(out);
}
}
)";

constexpr const char* kFullAnswer = "heap::inlined heap.cc:9, Row::extend heap.cc:12, ";

class Library {
 public:
  Library(const std::string& compiler, const Words& flags) {
    write_file(folder_.path() / "heap.cc", kSource);
    run(Words{compiler, "-shared", "-fPIC", "-nostdlib", "-O1", "-fvisibility=hidden",
              "-fno-optimize-sibling-calls", folder_.path() / "heap.cc", "-o", path} +
        flags);
    void* handle = dlopen(path.c_str(), RTLD_NOW);
    void* entry = dlsym(handle, "entry");
    std::array<char*, 2> returns{};
    reinterpret_cast<void (*)(char**)>(entry)(returns.data());
    Dl_info library{};
    dladdr(entry, &library);
    in_entry = static_cast<std::uint64_t>(returns[0] - 1 - static_cast<char*>(library.dli_fbase));
    in_extend = static_cast<std::uint64_t>(returns[1] - 1 - static_cast<char*>(library.dli_fbase));
    dlclose(handle);
  }

  static void run(const Words& command) {
    const ProgramResult result = run_program(command);
    if (!result.succeeded) throw std::runtime_error(result.output);
  }

  std::string frames_at(std::uint64_t address) const {
    std::string text;
    for (const Frame& frame : Symbolizer(path).frames_of({address})) {
      const std::string place = fs::path(frame.place()).filename();
      text += frame.function + (frame.file.empty() ? "" : " " + place) + ", ";
    }
    return text;
  }

 private:
  ScratchFolder folder_;

 public:
  fs::path path = folder_.path() / "libheap.so";
  std::uint64_t in_entry = 0;
  std::uint64_t in_extend = 0;
};

TEST(Symbolizer, GivesInlinedFramesInEachCompilersDwarf) {
  for (const std::string& compiler : {find_clang(true).string(), std::string("g++")}) {
    for (const char* version : {"-gdwarf-4", "-gdwarf-5"}) {
      const Library library(compiler, {version});
      EXPECT_EQ(library.frames_at(library.in_extend), kFullAnswer) << compiler << version;
      EXPECT_EQ(library.frames_at(library.in_entry), "entry heap.cc:4, ") << compiler << version;
    }
  }
}

TEST(Symbolizer, NamesASymbolOnlyIfTheAddressLiesWithinIt) {
  const Library library("g++", {});
  EXPECT_EQ(library.frames_at(library.in_extend), "Row::extend, ");
  Library::run({"strip", library.path});
  EXPECT_EQ(library.frames_at(library.in_entry), "entry, ");
  EXPECT_EQ(library.frames_at(library.in_extend),
            fmt::format("libheap.so+{:#x}, ", library.in_extend));
  EXPECT_EQ(library.frames_at(std::uint64_t{1} << 40), "");
}

TEST(Symbolizer, ReadsASeparateDebugFileUnlessItIsOfAnotherBuild) {
  const Library library("g++", {"-g"});
  const fs::path debug = library.path.string() + ".debug";
  Library::run({"objcopy", "--only-keep-debug", "--compress-debug-sections", library.path, debug});
  Library::run({"objcopy", "--strip-all", "--add-gnu-debuglink=" + debug.string(), library.path});
  EXPECT_EQ(library.frames_at(library.in_extend), kFullAnswer);
  write_file(debug, read_file(debug) + "changed");
  EXPECT_EQ(library.frames_at(library.in_entry), "entry, ");
}

TEST(Symbolizer, NeverAsksDebuginfod) {
  const Library library("g++", {"-g", "-Wl,--build-id=0x1234abcd"});
  // debuginfod's client takes a folder for a server, and keeps a cache of what it has asked for.
  const fs::path server = library.path.parent_path() / "server";
  const fs::path cache = library.path.parent_path() / "cache";
  make_folder(server / "buildid/1234abcd");
  fs::copy_file(library.path, server / "buildid/1234abcd/debuginfo");
  Library::run({"strip", library.path});
  setenv("DEBUGINFOD_URLS", ("file://" + server.string()).c_str(), 1);
  setenv("DEBUGINFOD_CACHE_PATH", cache.c_str(), 1);
  EXPECT_EQ(library.frames_at(library.in_entry), "entry, ");
  EXPECT_FALSE(fs::exists(cache));
  unsetenv("DEBUGINFOD_URLS");
}

TEST(Symbolizer, GivesNothingForAFileThatIsNoProgram) {
  const ScratchFolder folder;
  write_file(folder.path() / "text", "not ELF");
  for (const char* name : {"text", "missing"})
    EXPECT_TRUE(Symbolizer(folder.path() / name).frames_of({0x1000}).empty());
}

}  // namespace
}  // namespace heapwright

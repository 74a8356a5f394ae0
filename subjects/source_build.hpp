// Compiles an allocator's units in each flavour, and links them against the prebuilt worker.
#pragma once

#include <mutex>

#include "subjects/reading/unit.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

struct BuildPlan {
  std::vector<Unit> units;
  Words wrapped{};                      // symbols whose callers get __wrap_SYMBOL
  std::set<std::string> unreachable{};  // undefined, and harmless
  std::set<std::string> hooks{};        // undefined, and to do nothing
  // Of a replacement of libc's malloc: the functions that the worker is to find by their names.
  std::set<std::string> entries{};
  // It is instrumented as heapwright-cc does it, so that a pause means the same in a C program.
  bool counts_steps = false;
  // The C++ library must not call its copies of std::string's functions, since it would then get
  // simulated memory, and give that to the real operator delete.
  bool hides_strings = false;
  std::uint64_t code_address = 0;  // if the heap needs the usual place
};

bool imports_any(const std::set<std::string>& imports,
                 std::initializer_list<std::string_view> prefixes);
// One of libc's, or the atomics that a lock or a lock-free list is made of.
bool has_lock(const std::set<std::string>& imports);
bool calls_libatomic(const std::set<std::string>& imports);
// It works before the sources too.
inline constexpr const char* kLinkLibatomic = "-Wl,--no-as-needed,-latomic";

// All of its functions throw BuildError.
class SourceBuild {
 public:
  SourceBuild(Compiler compiler, BuildPlan plan)
      : compiler_(std::move(compiler)), plan_(std::move(plan)) {}

  // Empty if the toolchain cannot make that flavour.
  fs::path program(Flavour flavour);
  // The watched objects of a malloc as a library that any program can preload.
  fs::path shared_library();
  // The symbols that the watched units use and do not define, and the same of the supply.
  std::set<std::string> imports();
  std::set<std::string> imports_of_supply();

 private:
  const Words& objects(Flavour flavour);
  fs::path text_file(const Unit& unit) const;
  fs::path compile_supply(const Unit& unit) const;
  fs::path compile_traced() const;
  Words flags_for(Flavour flavour) const;
  Words renamings(const Words& objects) const;
  Words stubs(const Words& objects) const;
  Words libatomic_for(const Words& objects) const;

  Compiler compiler_;
  BuildPlan plan_;
  std::recursive_mutex mutex_;
  std::optional<Words> supply_;
  std::map<Flavour, Words> objects_;
  Words with_own_names_;  // the watched objects before any renaming
  fs::path shared_library_;
  std::map<Flavour, fs::path> programs_;
};

}  // namespace heapwright

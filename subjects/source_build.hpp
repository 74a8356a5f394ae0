// Compiles an allocator's units in each flavour, and links them against the prebuilt worker.
#pragma once

#include <mutex>

#include "subjects/reading/unit.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

struct BuildPlan {
  std::vector<Unit> units;
  Words wrapped;                      // symbols whose callers get __wrap_SYMBOL
  std::set<std::string> unreachable;  // undefined, and harmless
  std::set<std::string> hooks;        // undefined, and to do nothing
  // They may ask for memory, so they have to wait until there is a heap.
  bool defers_constructors = false;
  std::uint64_t code_address = 0;  // if the heap needs the usual place
};

// All of its functions throw BuildError.
class SourceBuild {
 public:
  SourceBuild(Compiler compiler, BuildPlan plan)
      : compiler_(std::move(compiler)), plan_(std::move(plan)) {}

  // Empty if the toolchain cannot make that flavour.
  fs::path program(Flavour flavour);
  // The symbols that the watched units use and do not define, and the same of the supply.
  std::set<std::string> imports();
  std::set<std::string> imports_of_supply();

 private:
  const Words& objects(Flavour flavour);
  fs::path text_file(const Unit& unit) const;
  fs::path compile_supply(const Unit& unit) const;
  fs::path compile_traced() const;
  void adjust(const fs::path& object) const;
  std::set<std::string> undefined_in(const Words& objects) const;
  Words stubs(const Words& objects) const;

  Compiler compiler_;
  BuildPlan plan_;
  std::recursive_mutex mutex_;
  std::optional<Words> supply_;
  std::map<Flavour, Words> objects_;
  std::map<Flavour, fs::path> programs_;
};

}  // namespace heapwright

// Gathers the units that an allocator needs from its project, as a linker does from a library.
#pragma once

#include "subjects/project/project.hpp"
#include "subjects/reading/unit.hpp"

namespace heapwright {

// All of its functions throw BuildError.
class Assembly {
 public:
  // Reads the project's stated sources. `renames` are -D flags for all but the memlib.
  Assembly(Project& project, Compiler compiler, Words renames = {});

  const Compiler& compiler() const { return compiler_; }
  const Words& renames() const { return renames_; }
  const std::vector<Unit>& units() const { return units_; }

  // Where an allocator has a file for each function, adds those for free and the rest.
  void add_relatives();
  // Adds units until all that these symbols lead to is defined, or is nowhere to be found.
  // The functions in `own` are looked for in the project although libc has them too.
  void complete(const Words& symbols, bool with_own_memlib, const std::set<std::string>& own = {});

  // After that: all that those symbols lead to, what is used and defined nowhere. Hooks, such as
  // for taking a lock, may do nothing.
  const std::set<std::string>& reached() const { return reached_; }
  const std::set<std::string>& unreachable() const { return unreachable_; }
  const std::set<std::string>& hooks() const { return hooks_; }
  // Whether the folder has a memlib that could not be read.
  bool lacks_its_memlib() const { return lacks_its_memlib_; }
  // The object files that are part of the allocator, and not of its memlib.
  Words prebuilt_parts() const;

 private:
  Unit read(const fs::path& source, bool is_supply);
  Unit read_finding_headers(const fs::path& source, const Words& flags, int& tries_left);
  void add_source_of_header();
  bool add_definition_of(const std::string& symbol, bool is_for_supply);
  std::vector<fs::path> files_to_search();

  Project& project_;
  Compiler compiler_;
  Words renames_;
  std::vector<Unit> units_;
  std::set<std::string> reached_;
  std::set<std::string> unreachable_;
  std::set<std::string> hooks_;
  bool lacks_its_memlib_ = false;
};

}  // namespace heapwright

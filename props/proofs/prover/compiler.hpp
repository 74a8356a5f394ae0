// Compiles a file of theorems, with the shipped sources that it includes, to LLVM IR.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"
#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright::prover {

struct Mutant {
  std::string file;  // from the top of the tree
  std::string right;
  std::string wrong;
};

class Compiler {
 public:
  Compiler(const fs::path& clang, const fs::path& root);

  // Of the calls that follow.
  void set_source(const fs::path& source);

  // A mutant is planted in a copy of its file. Throws InputError unless its text is there once, and
  // if the source does not compile.
  std::string compile(const std::optional<Mutant>& mutant = {}) const;

 private:
  // A precompiled header, which saves reading its files again for each mutant.
  struct Stage {
    fs::path file;
    std::string dependencies;  // as a rule for make
  };

  fs::path overlay() const { return scratch_.path() / "overlay"; }
  void add_stage(const std::string& text);

  fs::path root_;
  fs::path source_;
  ScratchFolder scratch_;
  Words command_;
  std::vector<Stage> stages_;  // each holds the ones before it
};

}  // namespace heapwright::prover

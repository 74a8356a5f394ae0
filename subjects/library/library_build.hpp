// Makes shared libraries of the sources of a malloc.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {

class LibraryBuild {
 public:
  // Builds the instrumented library, with clang or failing that with gcc. Throws BuildError.
  LibraryBuild(std::vector<fs::path> sources, Words flags, std::shared_ptr<ScratchFolder> scratch);

  fs::path instrumented() const { return folder_ / "allocator.so"; }
  // Optimised, for timing. It is only there after `make_plain`.
  fs::path plain() const { return folder_ / "plain.so"; }
  void make_plain();
  // It reports sizes that wrap. `make_wrapping` returns false if the compiler cannot do that.
  fs::path wrapping() const { return folder_ / "wrapping.so"; }
  bool make_wrapping();

  bool has_cxx() const;
  // Whether it has a lock, an atomic or a thread-local variable.
  bool knows_of_threads() const;

 private:
  void build(const fs::path& c, const fs::path& cxx, const Words& flags,
             const fs::path& output) const;

  std::vector<fs::path> sources_;
  Words flags_;
  std::shared_ptr<ScratchFolder> scratch_;
  fs::path folder_;
  fs::path c_compiler_;
  fs::path cxx_compiler_;
  std::once_flag is_plain_made_;
  std::once_flag is_wrapping_made_;
};

}  // namespace heapwright

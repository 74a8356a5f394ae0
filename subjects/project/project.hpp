// From a user's words to the sources to build, and the flags and settings that go with them.
#pragma once

#include "subjects/project/build_files.hpp"
#include "subjects/project/tree.hpp"
#include "subjects/settings/settings.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

struct Project {
  std::vector<fs::path> sources;      // the allocator's first
  std::vector<fs::path> passed_over;  // other allocators in the folder
  bool was_searched_for = false;
  Settings settings;
  BuildFiles build_files;
  Words flags;  // -I and -D
  std::optional<unsigned> pointer_bits;
  Tree home{{}};        // where more sources may be taken from
  Tree repository{{}};  // and headers

  const fs::path& source() const { return sources.front(); }
};

// `options.name` is a source or a folder. Throws InputError.
Project open_project(const TargetOptions& options);

}  // namespace heapwright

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
  Words flags;       // -I and -D
  fs::path handout;  // if the course's constants are to come from there alone
  std::optional<unsigned> pointer_bits;
  Tree home{{}};        // where more sources may be taken from
  Tree repository{{}};  // and headers

  const fs::path& source() const { return sources.front(); }
};

// `options.name` is a source or a folder. Throws InputError.
Project open_project(const TargetOptions& options);

// Those of --settings, or else of the file in the first of `folders` that has one, and of --set.
// Throws InputError.
Settings settings_for(const TargetOptions& options, const std::vector<fs::path>& folders);

// Those of --settings and --set, without any file of the target's own. Throws InputError.
Settings stated_settings(const TargetOptions& options);

// The folder that the key `handout` names, or an empty path. Throws InputError if it is not there.
fs::path handout_in(const Settings& settings, const TargetOptions& options);

// What has to be readable to build and run a target of any kind. Only the user's own words count,
// and not the target's build files or settings, which could name anything. Throws InputError.
std::vector<fs::path> paths_needed_by(const TargetOptions& options);

}  // namespace heapwright

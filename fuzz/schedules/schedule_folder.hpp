// Where a campaign keeps its bred schedules. Each is a trace, so `replay` runs it too.
#pragma once

#include "fuzz/schedules/script.hpp"
#include "support/files.hpp"

namespace heapwright {

struct SavedScript {
  Script script;
  fs::path file;
};

// The file is named by its contents.
void save_script(const Script& script, const SearchSpace& space, const fs::path& folder);

// The shortest first. Files that `save_script` has not written are left out, since they may be the
// user's own, and so are scripts with a call that the space lacks.
std::vector<SavedScript> load_scripts(const fs::path& folder, const SearchSpace& space);

}  // namespace heapwright

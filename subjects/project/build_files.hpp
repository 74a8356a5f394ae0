// What a folder's compile_commands.json or Makefile says. Neither is ever run.
#pragma once

#include <map>

#include "support/process.hpp"

namespace heapwright {

struct BuildFiles {
  enum class Use : std::uint8_t { kNone, kNamed, kBuilt };  // built: by the default goal

  fs::path file;  // empty if there is neither
  // These go by a source's name without folder or extension, since rules mostly name its object.
  std::map<std::string, Use> uses;
  std::map<std::string, Words> own_flags;
  Words common_flags;

  Use use_of(const fs::path& source) const;
  // Its -I, -D and -m32.
  Words flags_for(const fs::path& source) const;
};

// Throws InputError for a compile_commands.json that is not one.
BuildFiles read_build_files(const fs::path& folder);
// The file that it would read, or an empty path.
fs::path build_file_in(const fs::path& folder);

// Follows variables, conditions and rules as make would, and runs nothing.
BuildFiles read_makefile(const fs::path& file);

// The -I, -D and -m32 among a command's words, with folders as seen from `folder`.
Words flags_among(const Words& command, const fs::path& folder);

}  // namespace heapwright

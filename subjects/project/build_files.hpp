// What a folder's compile_commands.json or Makefile says. Neither is ever run.
#pragma once

#include <map>

#include "support/process.hpp"

namespace heapwright {

struct BuildFiles {
  enum class Use : std::uint8_t { kNone, kNamed, kBuilt };  // built: by the default goal

  // How one source is compiled.
  struct Compilation {
    Use use = Use::kNone;
    Words flags{};   // -I, -D, -U and -m32
    Words unread{};  // the parts of the file that bear on those flags and could not be followed
  };

  fs::path file;                                 // empty if there is neither
  std::map<fs::path, Compilation> compilations;  // by the source's absolute path
  Compilation usual;                             // of a source that the file does not mention
  // Objects that a Makefile names and whose sources it does not lead to, by their stems.
  std::map<std::string, Use> loose_objects;

  Use use_of(const fs::path& source) const;
  const Compilation& compilation_of(const fs::path& source) const;
  // Its own flags, and then the other sources' folders of headers, since they get these flags too.
  Words flags_for(const fs::path& source) const;
};

// Throws InputError for a compile_commands.json that is not one.
BuildFiles read_build_files(const fs::path& folder);
// The file that it would read, or an empty path.
fs::path build_file_in(const fs::path& folder);

// Works out the commands that make would run, and runs nothing.
BuildFiles read_makefile(const fs::path& file);

// The -I, -D, -U and -m32 among a command's words, with folders as seen from `folder`.
Words flags_among(const Words& command, const fs::path& folder);

// The key of a source in `compilations`.
fs::path normal_path(const fs::path& source);

}  // namespace heapwright

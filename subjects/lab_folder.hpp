// What the files beside a lab allocator say about how its course builds and runs it.
#pragma once

#include <optional>

#include "subjects/source_build.hpp"

namespace heapwright {

struct Makefile {
  bool exists = false;
  bool builds_32_bit = false;
  Words defines;  // as -D flags
};

Makefile read_makefile(const fs::path& folder);

struct Memlib {
  fs::path source;         // empty if there is none
  bool uses_sbrk = false;  // and nothing else, so it is the student's work and is tested too
  bool maps_low = false;
  std::optional<std::uint64_t> address;
};

Memlib read_memlib(const fs::path& folder);

// The compiler works the values out. A file that it rejects counts as absent.
LabConfig read_lab_config(const fs::path& folder, const SourceBuild& build);

// The allocator's source in a folder. Throws InputError if there is none, or no telling which.
fs::path find_allocator_in(const fs::path& folder);

// The folder's other sources that define any of `symbols`, leaving out the driver's.
std::vector<fs::path> find_helpers(const fs::path& source, const std::set<std::string>& symbols);

}  // namespace heapwright

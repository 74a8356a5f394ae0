// Which of a folder's sources is the allocator.
#pragma once

#include "subjects/project/tree.hpp"

namespace heapwright {

struct Candidates {
  std::vector<fs::path> sources;  // the likeliest first
  int strength = 0;               // the more, the surer it is that the first is an allocator
  bool is_clear = false;          // no other is as likely as the first
};

Candidates find_allocators(Tree& tree);

// For an arena or a pool, which has no malloc with a free to match.
Candidates find_shapes(Tree& tree);

// For an allocator whose names tell nothing: the one source that asks the system for memory.
Candidates find_takers_of_memory(Tree& tree);

// By its name: a zip, 7z or tar file, compressed or not.
bool is_archive(const fs::path& file);

// Whether the folder has no allocator or build of its own, and at least two and half of its
// subfolders have one, or else it holds mostly archives.
bool holds_submissions(const fs::path& folder);

// The folder whose Makefile builds the source, or else the one that it lies in.
fs::path home_of(const fs::path& source);

}  // namespace heapwright

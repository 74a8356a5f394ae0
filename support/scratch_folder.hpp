#pragma once

#include "support/files.hpp"

namespace heapwright {

// A private temporary folder that is removed with the object. It lies in the first of the usual
// places that has room and lets programs run. Throws InputError if none does. The first one that a
// process makes also removes those that killed runs have left in that place.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const fs::path& path() const { return path_; }

 private:
  fs::path path_;
  int lock_ = -1;  // tells other runs that the folder is in use
};

}  // namespace heapwright

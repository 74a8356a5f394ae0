// For running strangers' code.
#pragma once

#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {

// While this lives, every program that the command starts has no network, and can write only in a
// scratch folder, inside which all later scratch folders lie. Make it before starting any thread.
class Confinement {
 public:
  Confinement();
  ~Confinement();
  Confinement(const Confinement&) = delete;
  Confinement& operator=(const Confinement&) = delete;

  // A sentence for each of the two that this kernel cannot see to.
  static Words gaps();

 private:
  ScratchFolder folder_;
};

}  // namespace heapwright

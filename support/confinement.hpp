// For running strangers' code.
#pragma once

#include "support/process.hpp"
#include "support/reaper.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {

// What confined programs may read besides the system's files, the compilers' and Heapwright's own.
struct ReadRights {
  std::vector<fs::path> granted{};
  // Each is cut out of any readable folder that holds it. A granted path inside it stays readable.
  std::vector<fs::path> hidden{};
};

// While this lives, every program that the command starts runs through heapwright-confine. It can
// write only in a scratch folder, inside which all later scratch folders lie. Make this before
// starting any thread.
class Confinement {
 public:
  explicit Confinement(const ReadRights& rights);
  ~Confinement();
  Confinement(const Confinement&) = delete;
  Confinement& operator=(const Confinement&) = delete;

  // A sentence for each protection that this kernel cannot give.
  static Words gaps();

 private:
  std::optional<std::string> earlier_place_;  // the value of TMPDIR
  ScratchFolder folder_;
  Reaper reaper_{folder_.path()};
};

}  // namespace heapwright

#include "support/confinement.hpp"

#include <cstdlib>

#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {

Confinement::Confinement() {
  setenv("TMPDIR", folder_.path().c_str(), 1);
  // A compiler cache in front of the compiler could not write to its own folder.
  setenv("CCACHE_DISABLE", "1", 1);
  Process::start_all_through({installed_part("heapwright-confine"), folder_.path()});
}

Confinement::~Confinement() { Process::start_all_through({}); }

Words Confinement::gaps() {
  const ProgramResult result = run_program({installed_part("heapwright-confine")});
  if (!result.succeeded)
    throw InputError("heapwright-confine does not run: " + printable(result.output));
  Words lines;
  for (std::string_view rest = result.output; !rest.empty();) lines.emplace_back(take_line(rest));
  return lines;
}

}  // namespace heapwright

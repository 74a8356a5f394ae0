#pragma once

#include "runtime/worker/runner.hpp"
#include "support/files.hpp"

namespace heapwright {

// Removes each input of a corpus whose coverage the shorter ones already have.
void minimise_corpus(Runner& runner, const fs::path& folder);

}  // namespace heapwright

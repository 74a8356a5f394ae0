#pragma once

#include "cli/arguments/arguments.hpp"

namespace heapwright {

// After a parse has failed: "there is no flag --tmie; did you mean --time?", or nothing if no word
// is close to a command or to a flag.
std::string suggestion_for(const CLI::App& app);

}  // namespace heapwright

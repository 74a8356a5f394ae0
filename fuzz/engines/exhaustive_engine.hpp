#pragma once

#include <string>

#include "fuzz/engines/hunter.hpp"

namespace heapwright {

// Searches exhaustively as deep as the budget allows, and says exactly what was covered.
std::string run_exhaustive_search(Runner& runner, Hunter& hunter);

}  // namespace heapwright

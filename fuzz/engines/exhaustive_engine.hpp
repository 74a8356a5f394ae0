#pragma once

#include <string>

#include "fuzz/engines/fuzz_driver.hpp"

namespace heapwright {

// Searches exhaustively as deep as the budget allows, and says exactly what was covered.
std::string run_exhaustive_search(Runner& runner, FuzzDriver& driver);

}  // namespace heapwright

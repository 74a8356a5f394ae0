#pragma once

#include <string>

#include "findings/finding/finding.hpp"

namespace heapwright {

// The calls of a sequence with threads, in a column for each thread and in the order in which they
// ran, with the source line of each switch inside a call. `lines` are those of a trace file, if the
// calls are to be numbered by them.
std::string schedule_columns(const Finding& finding, const std::vector<std::uint32_t>& lines);

}  // namespace heapwright

#pragma once

#include "findings/finding/finding.hpp"

namespace heapwright {

// A finding's calls up to the failure, numbered, and with loops folded. Those of a schedule stand
// in a column for each thread, with the source line of each switch inside a call. `lines` are those
// of a trace file, if the calls are to be numbered by them.
std::string list_calls(const Finding& finding, const std::vector<std::uint32_t>& lines);

}  // namespace heapwright

#pragma once

#include <string>

#include "findings/reports/report.hpp"

namespace heapwright {

// "mm.c:96: error: MESSAGE [KIND, LEVEL]\n", as compilers put it. Empty if no line is known.
std::string editor_line(const ReportedFinding& finding);

}  // namespace heapwright

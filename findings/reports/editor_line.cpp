#include "findings/reports/editor_line.hpp"

#include <fmt/core.h>

#include "support/text.hpp"

namespace heapwright {

std::string editor_line(const ReportedFinding& finding) {
  if (finding.source.empty()) return "";
  return printable(fmt::format("{}: error: {} [{}, {}]", finding.source, finding.message,
                               finding.kind, finding.level)) +
         "\n";
}

}  // namespace heapwright

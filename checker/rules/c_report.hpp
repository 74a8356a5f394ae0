#pragma once

#include <optional>

#include "heapwright/mm.h"

namespace heapwright {

// What mm_check_report returns and fills in, for the rules of any heap.
template <typename Violation>
int report_to_c(const std::optional<Violation>& broken, mm_violation* violation) {
  if (broken && violation != nullptr)
    *violation = {name_of(broken->rule), broken->offset, broken->expected, broken->actual};
  return broken ? 0 : 1;
}

}  // namespace heapwright

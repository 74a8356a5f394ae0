#pragma once

#include "checker/rules/violation.hpp"
#include "heapwright/mm.h"

namespace heapwright::mm {

// What mm_check_report returns and fills in, for the rules of any heap.
inline int report_to_c(const Verdict& broken, mm_violation* violation) {
  if (broken && violation != nullptr)
    *violation = {name_of(broken->rule), broken->offset, broken->expected, broken->actual};
  return broken ? 0 : 1;
}

}  // namespace heapwright::mm

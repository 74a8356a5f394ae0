// Where a request's answer says what was granted, and how it says that nothing was.
#pragma once

#include "subjects/interface/binding.hpp"

namespace heapwright {

// The answer is the function's result, or what it writes through its argument `$out`. In the
// expressions, `$result` is that answer, taken out of any optional.
struct Result {
  Type::Value value;
  bool is_optional = false;
  bool is_number = false;  // and not a pointer
  std::string position;    // "$result.offset"
  std::string failure;     // true if the request was refused

  // The field of the answer with this name, or null.
  const Type::Field* field_named(std::string_view name) const;
};

// Nothing if the function's answer cannot stand for a block.
std::optional<Result> result_of(const Binding& request);

}  // namespace heapwright

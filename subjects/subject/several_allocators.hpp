#pragma once

#include "support/input_error.hpp"
#include "support/process.hpp"

namespace heapwright {

// A source or a crate has several allocators, none of which stands out.
class SeveralAllocators : public InputError {
 public:
  SeveralAllocators(const std::string& target, Words its_names);

  Words names;  // as --allocator-type takes them
};

}  // namespace heapwright

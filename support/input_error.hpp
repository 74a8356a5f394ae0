#pragma once

#include <stdexcept>

namespace heapwright {

// Something that the user gave us cannot be used. The message names the cause, and the command
// exits with 2.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace heapwright

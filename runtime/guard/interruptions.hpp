#pragma once

#include <string_view>

#include "checker/contract/failure.hpp"
#include "checker/model/heap_view.hpp"

namespace heapwright {

// Thrown in place of a Failure when a sequence ends with no verdict.
struct GivenUp {
  bool met_unknown_wait = false;
};

// Throws the Failure, or GivenUp, that the guard's last interruption amounts to. `subject` is what
// was running, such as "malloc(8)".
[[noreturn]] void throw_interruption(std::string_view subject, const HeapView& heap);

}  // namespace heapwright

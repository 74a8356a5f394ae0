// Finds the line of a target that an access is to be put down to.
#pragma once

#include <optional>

#include "findings/finding/symbolizer.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Whether its name is that of a wrapper round one atomic operation.
bool wraps_an_atomic(const std::string& function);

// Whether its function is so small that the line that matters is the one that calls it.
bool is_accessor(const Frame& frame, const Subject& subject);

// For stacks from the watched worker.
class FrameLocator {
 public:
  explicit FrameLocator(const Subject& subject);

  // The innermost that is no accessor's.
  std::optional<Frame> acting_frame(const Stack& stack);
  Symbolizer& symbolizer() { return symbolizer_; }

 private:
  const Subject& subject_;
  Symbolizer symbolizer_;
};

}  // namespace heapwright

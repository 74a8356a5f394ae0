// The commands that take one trace and write one file. Both return the exit status.
#pragma once

#include "subjects/load_target.hpp"

namespace heapwright {

struct OneTraceOptions {
  std::string trace;
  std::string output;  // if empty, the trace's name with another ending, in the working folder
  TargetOptions target;
  double seconds = 60;  // of shrinking
};

int run_view(const OneTraceOptions& options);
int run_shrink(const OneTraceOptions& options);

}  // namespace heapwright

#pragma once

#include <string>
#include <vector>

#include "traces/recorder/log.hpp"

namespace heapwright::recorder {

// One program in one process: it begins with an exec or a fork.
struct RecordedImage {
  std::uint64_t process = 0;
  std::string name;
  Sequence calls;
};

// Calls that failed are left out, and so are frees of blocks from before a fork.
std::vector<RecordedImage> read_log(Log& log);

}  // namespace heapwright::recorder

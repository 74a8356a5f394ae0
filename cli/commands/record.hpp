#pragma once

#include "support/process.hpp"

namespace heapwright {

struct RecordOptions {
  std::string output;
  Words command;
  std::uint64_t max_calls = 10'000'000;
  bool no_children = false;
  bool classic = false;
};

// Returns the command's exit status, or 128 plus the signal that ended it.
int run_record(const RecordOptions& options);

}  // namespace heapwright

// The blocks that the C and C++ runtimes keep for themselves, such as the buffers of streams.
#pragma once

#include <span>

#include "checker/debug/record.hpp"

namespace heapwright::mm::debug {

// An Excuse. A block is theirs if the loader allocated it, or if a runtime did and can still reach
// it from its own data. What strdup returns, no runtime can reach.
void excuse_runtime_blocks(std::span<Record> blocks);

}  // namespace heapwright::mm::debug

#pragma once

#include <set>

#include "findings/finding/tally.hpp"
#include "fuzz/sequences/search_options.hpp"
#include "support/files.hpp"

namespace heapwright {

struct SearchPlan : SearchOptions {
  unsigned jobs = 2;
  std::uint64_t shard = 0;
  std::set<Engine> engines;
  fs::path corpus;  // where libFuzzer keeps what it finds
};

}  // namespace heapwright

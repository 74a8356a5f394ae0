// How a fault came about, in a few steps from the cause to the symptom.
#pragma once

#include "findings/finding/finding.hpp"

namespace heapwright {

struct ChainLink {
  std::string source;  // "file:line", or empty
  std::string function;
  std::optional<std::size_t> call;  // from 1
  std::string text;
};

// `lines` are the calls' lines in a trace file, if they are to be named by those.
std::vector<ChainLink> chain_of(const Finding& finding,
                                const std::vector<std::uint32_t>& lines = {});

}  // namespace heapwright

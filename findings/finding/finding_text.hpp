#pragma once

#include "findings/finding/finding.hpp"

namespace heapwright {

// "overlap (core): malloc(40) returned memory that block 1 still owns"
std::string headline_of(const Failure& failure);

// The headline, the calls and the evidence. With `lines`, calls go by their lines in a trace file.
std::string describe(const Finding& finding, const std::vector<std::uint32_t>& lines = {});

// Its two halves: the headline with the calls, and the rest.
std::string describe_symptom(const Finding& finding, const std::vector<std::uint32_t>& lines = {});
std::string describe_cause(const Finding& finding, const std::vector<std::uint32_t>& lines = {});

}  // namespace heapwright

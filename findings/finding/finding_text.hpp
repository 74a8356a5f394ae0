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

// A finding's calls up to the failure, numbered, and with loops folded. Those of a schedule stand
// in a column for each thread, with the source line of each switch inside a call. `lines` are those
// of a trace file, if the calls are to be numbered by them.
std::string list_calls(const Finding& finding, const std::vector<std::uint32_t>& lines);

// With colour, if standard output is a terminal that takes it.
std::string for_the_console(const std::string& text);

// "call 4", or "line 7" with the `lines` of a trace file.
std::string name_of_call(const Finding& finding, std::size_t call,
                         const std::vector<std::uint32_t>& lines);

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

#pragma once

#include "bench/replay/results.hpp"
#include "support/json.hpp"
#include "support/table.hpp"

namespace heapwright {

inline constexpr int kReplayFormat = 1;

// Thousands of calls a second.
std::optional<double> kops(std::uint64_t ops, std::optional<double> secs);

// mdriver's table: a row for each trace, and the total.
Table trace_table(const TargetResult& result);
// "Perf index = 46 (util) + 40 (thru) = 86/100"
std::string index_line(const Score& score);
// What mdriver -g prints for an autograder.
std::string grader_lines(const Score& score);

// A row for each target.
Table target_table(const std::vector<TargetResult>& results);
Table target_sheet(const std::vector<TargetResult>& results);

// `explanations` is empty, or has one for each result.
std::string results_json(const std::vector<TargetResult>& results,
                         const std::vector<Json>& explanations = {});

}  // namespace heapwright

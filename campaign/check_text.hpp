// What a check prints besides its findings.
#pragma once

#include "findings/reports/report.hpp"
#include "fuzz/sequences/search_options.hpp"

namespace heapwright {

// "12.5 s", "3 min 20 s", "7 h 59 min"
std::string duration_text(double seconds);

// One line. `budget` is in seconds, or 0 if there is none.
std::string describe_progress(const Report& report, double budget);
std::string describe_work(const Report& report);
std::string describe_verdict(const Report& report, const fs::path& folder);

// "--time 40s": the budget with which all would have had their minimum.
std::string advice_for(const std::vector<Shortfall>& shortfalls, const SearchOptions& search);

}  // namespace heapwright

// A report as SARIF 2.1.0, from which code hosts and editors show a finding on its line.
#pragma once

#include <string>

#include "findings/reports/report.hpp"

namespace heapwright {

// `folder` holds the reproducers. Paths are given from the top of the enclosing repository.
std::string to_sarif(const Report& report, const fs::path& folder);

// It has no list of results, since an empty one would close the alerts of earlier runs.
std::string sarif_without_verdict(const std::string& cause);

}  // namespace heapwright

#pragma once

#include <string>

#include "support/files.hpp"

namespace heapwright {

// For a run that cannot build its target, and so writes no report. The report of an earlier run in
// `folder` is marked as incomplete, with `cause` as its "error", so that no script takes it for
// this run's verdict. Its findings stay: a campaign resumes from them, and --accept may name the
// file. A campaign's report is left alone unless this run would have resumed it.
void withdraw_earlier_verdict(const fs::path& folder, const std::string& target, bool is_campaign,
                              const std::string& cause);

// The same for each subfolder with a report on `target`, as `--allocator-type all` leaves them.
void withdraw_verdicts_below(const fs::path& folder, const std::string& target,
                             const std::string& cause);

}  // namespace heapwright

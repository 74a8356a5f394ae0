// The findings that a user has accepted. They are listed, and do not set the exit status.
#pragma once

#include "findings/reports/report.hpp"

namespace heapwright {

// All of its functions that add to it throw InputError, naming the file or the entry.
class Baseline {
 public:
  // A finding of an earlier report, whose calls were found beside that.
  struct Reproducer {
    ReportedFinding finding;
    fs::path file;
    Sequence calls;
  };

  // An earlier report, or a file of settings with the key `accept`.
  void add_file(const fs::path& file);
  // Each is "KIND in FUNCTION". `origin` names where they were written.
  void add_entries(const Words& entries, const std::string& origin);
  void add(const ReportedFinding& earlier, const fs::path& folder);

  bool is_empty() const { return entries_.empty(); }
  // `calls` are those of the finding, if it has any.
  bool accepts(const ReportedFinding& finding, const Sequence& calls = {}) const;

  // A fault can show as several kinds. With its reproducer, triage can tell that they are one.
  const std::vector<Reproducer>& reproducers() const { return reproducers_; }

 private:
  struct Entry {
    std::string kind;
    std::string function;
    std::string source{};  // for a finding of a release that named no function
  };

  std::vector<Entry> entries_;
  std::vector<Reproducer> reproducers_;
};

// The entry that would accept this finding. Empty if no function is known.
std::string entry_for(const ReportedFinding& finding);

}  // namespace heapwright

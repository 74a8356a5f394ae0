#pragma once

#include "findings/reports/report.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Where a run keeps its report and reproducers. One run at a time may use it.
class OutputFolder {
 public:
  // Throws InputError if it cannot be made, or is in use.
  explicit OutputFolder(fs::path path);
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  const fs::path& path() const { return path_; }
  fs::path report_path() const { return path_ / "report.json"; }

  // Writes the trace, the C program and the page, and names the trace in the finding. The
  // reproducers of earlier runs are kept.
  void save(Finding& finding, const Subject& subject) const;

 private:
  fs::path path_;
  int lock_;
};

// heapwright-out, unless that would lie in the folder of the user's allocator.
fs::path default_output_folder(const std::string& target);

}  // namespace heapwright

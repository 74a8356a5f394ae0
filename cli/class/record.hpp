// A finished row is kept beside the submission's results, so that a later run need not repeat it.
#pragma once

#include "cli/class/row.hpp"

namespace heapwright {

// Tells whether anything that a row depends on has changed. It is no defence against forgery.
class Fingerprint {
 public:
  Fingerprint& add(std::string_view text);
  Fingerprint& add(const Words& words);
  // A file's contents, or those of all that a folder holds but for hidden files.
  Fingerprint& add_files(const fs::path& path);

  std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0;
};

struct Record {
  std::uint64_t fingerprint = 0;
  CourseTerms own_terms{};
  CourseTerms imposed_terms{};
  Row row{};
};

void write_record(const fs::path& folder, const Record& record);
// Nothing if there is none, or it is damaged or of a later format.
std::optional<Record> read_record(const fs::path& folder);

}  // namespace heapwright

// The text of a target's sources, to show beside its lines.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// Empty unless the file is the target's own: a source can name any file in a #line.
std::string source_text(const Subject& subject, const std::string& file);
// Without its line break. Lines count from 1.
std::string source_line(const Subject& subject, const std::string& file, unsigned line);

// The folder that holds a target of files, or empty for a built-in one.
fs::path folder_of(const Subject& subject);

}  // namespace heapwright

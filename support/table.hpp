#pragma once

#include <string>
#include <vector>

namespace heapwright {

// Rows of text, of which the first is the heading.
using Table = std::vector<std::vector<std::string>>;

// The first column is set left and the others right.
std::string as_columns(const Table& table);
std::string as_tabs(const Table& table);
// RFC 4180. A cell that a spreadsheet would take for a formula gets a leading apostrophe.
std::string as_csv(const Table& table);

}  // namespace heapwright

// A class's rows for a terminal, a spreadsheet, a browser and a script.
#pragma once

#include "cli/class/row.hpp"
#include "support/table.hpp"

namespace heapwright {

struct ClassResults {
  std::string title;
  std::string course;  // where its files came from
  std::vector<Row> rows;
  Words skipped;
  Words confinement_gaps;
};

// "fault: overlap (core): ..., at mm.c:212"
std::string summary_of(const Row& row);
// "12 submissions: 7 clean, 4 at fault, 1 with no verdict"
std::string totals_of(const std::vector<Row>& rows);

Table class_sheet(const std::vector<Row>& rows);
std::string class_json(const ClassResults& results);
std::string class_page(const ClassResults& results);

}  // namespace heapwright

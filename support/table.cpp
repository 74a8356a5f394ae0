#include "support/table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/text.hpp"
#include "support/utf8.hpp"

namespace heapwright {
namespace {

template <typename Cell>
std::string joined(const Table& table, std::string_view separator, Cell text_of) {
  std::string text;
  for (const auto& row : table) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      text += fmt::format("{}{}", column == 0 ? "" : separator, text_of(row[column], column));
    }
    text += '\n';
  }
  return text;
}

std::string csv_cell(std::string cell) {
  const std::size_t first = cell.find_first_not_of(' ');
  if (first != std::string::npos &&
      std::string_view("=+-@\t\r\n").find(cell[first]) != std::string_view::npos)
    cell.insert(0, "'");
  if (cell.find_first_of("\",;\t\r\n") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char character : cell) quoted.append(character == '"' ? 2 : 1, character);
  return quoted + '"';
}

}  // namespace

std::string as_columns(const Table& table) {
  std::vector<std::size_t> widths;
  for (const auto& row : table) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t column = 0; column < row.size(); ++column)
      widths[column] = std::max(widths[column], printable(row[column]).size());
  }
  return joined(table, "  ", [&](const std::string& cell, std::size_t column) {
    return fmt::format(fmt::runtime(column == 0 ? "{:<{}}" : "{:>{}}"), printable(cell),
                       widths[column]);
  });
}

std::string as_tabs(const Table& table) {
  return joined(table, "\t",
                [](const std::string& cell, std::size_t /*column*/) { return printable(cell); });
}

std::string as_csv(const Table& table) {
  return joined(table, ",", [](const std::string& cell, std::size_t /*column*/) {
    return csv_cell(valid_utf8(cell));
  });
}

}  // namespace heapwright

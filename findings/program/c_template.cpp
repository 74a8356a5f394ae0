#include "findings/program/c_template.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

// Takes the text before the first `end` off `text`, with that end.
std::string_view take_until(char end, std::string_view& text) {
  const std::string_view piece = text.substr(0, text.find(end));
  text.remove_prefix(std::min(piece.size() + 1, text.size()));
  return piece;
}

bool holds(std::string_view condition, const TemplateValues& values) {
  if (condition.starts_with('!')) return !holds(condition.substr(1), values);
  const auto found = values.find(take_until('|', condition));
  if (found != values.end() && !found->second.text.empty() && found->second.text != "0")
    return true;
  return !condition.empty() && holds(condition, values);
}

std::string filled_line(std::string_view line, const fs::path& file, const TemplateValues& values) {
  while (line.starts_with('?'))
    if (!holds(take_until(' ', line).substr(1), values)) return "";
  if (line.starts_with("#include \"")) {
    take_until('"', line);
    return fill_in(file.parent_path() / take_until('"', line), values);
  }
  std::string text;
  for (bool is_name = false; !line.empty(); is_name = !is_name) {
    const std::string piece(take_until('@', line));
    text += is_name ? values.at(piece).text : piece;
  }
  return text.ends_with('\n') ? text : text + '\n';
}

}  // namespace

std::string fill_in(const fs::path& file, const TemplateValues& values) {
  const std::string pattern = read_file(file);
  std::string text;
  for (std::string_view rest = pattern; !rest.empty();)
    text += filled_line(take_line(rest), file, values);
  return text;
}

}  // namespace heapwright

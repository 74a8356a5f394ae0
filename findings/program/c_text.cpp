#include "findings/program/c_text.hpp"

#include <algorithm>

#include "support/files.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {

std::string fill_in(const char* name, const TemplateSwitches& switches,
                    const TemplateValues& values) {
  const std::string pattern = read_file(installed_data("templates") / name);
  std::string text;
  for (std::string_view rest = pattern; !rest.empty();) {
    std::string_view line = take_line(rest);
    if (line.starts_with('?')) {
      const auto found = switches.find(line.substr(1, line.find(' ') - 1));
      if (found == switches.end() || !found->second) continue;
      line.remove_prefix(line.find(' ') + 1);
    }
    for (bool is_name = false; !line.empty(); is_name = !is_name) {
      const std::string piece(line.substr(0, line.find('@')));
      text += is_name ? values.at(piece) : piece;
      line.remove_prefix(std::min(piece.size() + 1, line.size()));
    }
    text += '\n';
  }
  return text;
}

std::string c_size(std::uint64_t size, const Contract& contract) {
  size = std::min(size, contract.size_max());
  const std::uint64_t below_max = contract.pointer_max() - size;
  if (below_max <= kMiB) return size_text(UINT64_MAX - below_max);
  return std::to_string(size) + (size > INT32_MAX ? "ul" : "");
}

}  // namespace heapwright

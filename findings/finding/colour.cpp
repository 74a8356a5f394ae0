// Reports keep plain text, so colour is only put on as a finding goes to a terminal.
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>

#include "findings/finding/finding_text.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kBold = "1";
constexpr const char* kRed = "1;31";
constexpr const char* kGreen = "32";
constexpr const char* kCyan = "36";

std::string painted(std::string_view line, std::size_t from, std::size_t to, const char* style) {
  to = std::min(to, line.size());
  return fmt::format("{}\033[{}m{}\033[0m{}", line.substr(0, from), style,
                     line.substr(from, to - from), line.substr(to));
}

std::string coloured_line(std::string_view line) {
  constexpr std::size_t kAll = std::string_view::npos;
  const std::size_t start = line.find_first_not_of(' ');
  if (start == kAll) return std::string(line);
  const std::string_view text = line.substr(start);
  const std::string_view after_number =
      line.substr(std::min(line.find_first_not_of(" 0123456789"), line.size()));
  if (start == 0 && text.find("): ") != kAll) return painted(line, 0, line.find(':'), kRed);
  if (after_number.starts_with("- | ") || text.starts_with("^ "))
    return painted(line, start, kAll, kRed);
  if (after_number.starts_with("+ | ")) return painted(line, start, kAll, kGreen);
  if (after_number.starts_with("| ")) return painted(line, line.find('|') + 2, kAll, kCyan);
  if (text.starts_with("cause: ") || text.starts_with("start looking ") ||
      text.find(" (rule ") != kAll)
    return painted(line, start, kAll, kBold);
  const std::size_t arrow = line.find("  <- ");
  return arrow != kAll ? painted(line, arrow + 2, kAll, kRed) : std::string(line);
}

// As no-color.org has it.
bool terminal_takes_colour() {
  const char* refusal = std::getenv("NO_COLOR");
  const char* terminal = std::getenv("TERM");
  return isatty(STDOUT_FILENO) != 0 && (refusal == nullptr || *refusal == '\0') &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

}  // namespace

std::string for_the_console(const std::string& text) {
  if (!terminal_takes_colour()) return text;
  std::string result;
  for (std::string_view rest = text; !rest.empty();)
    result += coloured_line(take_line(rest)) + "\n";
  return result;
}

}  // namespace heapwright

#include "subjects/settings/stray_characters.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

bool is_ascii_at(std::string_view text, std::size_t at) {
  return at >= text.size() || static_cast<unsigned char>(text[at]) < 0x80;
}

// Where the string that starts at `at` ends, or where a stray character follows a backslash in it.
std::size_t end_of_string(std::string_view toml, std::size_t at) {
  const char quote = toml[at];
  const std::string three(3, quote);
  const std::string closing = toml.substr(at).starts_with(three) ? three : std::string(1, quote);
  for (at += closing.size(); at < toml.size(); ++at) {
    // Up to two more quotes belong to a string of several lines.
    if (toml.substr(at).starts_with(closing))
      return closing == three ? std::min(toml.find_first_not_of(quote, at), at + 5) : at + 1;
    if (quote != '"' || toml[at] != '\\') continue;
    const std::size_t next = toml.find_first_not_of(" \t\r\n", ++at);
    if (!is_ascii_at(toml, next)) return next;
  }
  return at;
}

}  // namespace

void refuse_stray_characters(std::string_view toml, const std::string& origin) {
  for (std::size_t at = 0; at < toml.size();) {
    if (!is_ascii_at(toml, at)) {
      throw InputError(fmt::format(
          "{}:{}: a character beyond ASCII can stand only in a comment or between plain quotes",
          printable(origin), 1 + std::ranges::count(toml.substr(0, at), '\n')));
    }
    at = toml[at] == '#'                       ? toml.find('\n', at)
         : toml[at] == '"' || toml[at] == '\'' ? end_of_string(toml, at)
                                               : at + 1;
  }
}

}  // namespace heapwright

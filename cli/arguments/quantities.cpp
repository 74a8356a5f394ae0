#include "cli/arguments/quantities.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstdlib>
#include <map>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr double kLongestDuration = 366 * 86400;
constexpr double kMostPoints = 1e6;

[[noreturn]] void refuse(std::string_view text, std::string_view what, std::string_view expected) {
  throw InputError(fmt::format("{}: '{}' is not {}", what, printable(text), expected));
}

// Takes a whole number off the front of `text`.
bool take_number(std::string_view& text, std::uint64_t& value) {
  const bool is_hexadecimal = text.starts_with("0x");
  const auto [end, error] = std::from_chars(text.begin() + (is_hexadecimal ? 2 : 0), text.end(),
                                            value, is_hexadecimal ? 16 : 10);
  text = {end, text.end()};
  return error == std::errc();
}

}  // namespace

double parse_duration(std::string_view text, std::string_view what) {
  static const std::map<std::string_view, double> units{
      {"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};
  constexpr std::string_view kExpected = "a time between 1ms and 366d, such as 30s, 10m or 8h";
  double seconds = 0;
  for (std::string_view rest = text; !rest.empty();) {
    double amount = 0;
    const auto [end, error] =
        std::from_chars(rest.begin(), rest.end(), amount, std::chars_format::fixed);
    rest = {end, rest.end()};
    const auto unit = units.find(rest.substr(0, rest.find_first_of("0123456789")));
    if (error != std::errc() || unit == units.end()) refuse(text, what, kExpected);
    seconds += amount * unit->second;
    rest.remove_prefix(unit->first.size());
  }
  if (seconds >= 1e-3 && seconds <= kLongestDuration) return seconds;
  refuse(text, what, kExpected);
}

std::uint64_t parse_bytes(std::string_view text, std::string_view what) {
  std::string_view rest = text;
  std::uint64_t bytes = 0;
  if (take_number(rest, bytes)) {
    const std::string unit = lower_case(rest);
    if (unit.empty() || unit == "b") return bytes;
    const std::size_t power = std::string_view("kmgt").find(unit.front());
    const bool is_unit = power != std::string_view::npos &&
                         (unit.size() == 1 || unit.substr(1) == "b" || unit.substr(1) == "ib");
    if (is_unit && !__builtin_mul_overflow(bytes, std::uint64_t{1024} << (10 * power), &bytes))
      return bytes;
  }
  refuse(text, what, "a number of bytes, such as 4096, 0x1000 or 20M");
}

std::uint64_t parse_count(std::string_view text, std::string_view what, std::uint64_t least,
                          std::uint64_t most) {
  std::string_view rest = text;
  std::uint64_t count = 0;
  if (take_number(rest, count) && rest.empty() && count >= least && count <= most) return count;
  refuse(text, what, fmt::format("a whole number from {} to {}", least, most));
}

double parse_points(const std::string& text, std::string_view what) {
  char* end = nullptr;
  const double points = std::strtod(text.c_str(), &end);
  if (!text.empty() && *end == '\0' && points >= 0 && points <= kMostPoints) return points;
  refuse(text, what, fmt::format("a number from 0 to {}", kMostPoints));
}

}  // namespace heapwright

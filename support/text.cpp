#include "support/text.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cctype>

namespace heapwright {
namespace {

using namespace std::string_view_literals;

// Without a mark, the zero bytes of the first character, which is ASCII, give the encoding away.
const char* wide_encoding_of(std::string_view bytes) {
  const auto zero_at = [&](std::size_t index) { return index < bytes.size() && bytes[index] == 0; };
  if (zero_at(0) && zero_at(1)) return zero_at(3) ? nullptr : "UTF-32BE";
  if (zero_at(2) && zero_at(3)) return "UTF-32LE";
  if (bytes.starts_with("\xFE\xFF") || zero_at(0)) return "UTF-16BE";
  if (bytes.starts_with("\xFF\xFE") || zero_at(1)) return "UTF-16LE";
  return nullptr;
}

// What cannot be converted ends the text with a NUL, which marks a file as not being text.
std::string to_utf8(std::string& bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (converter == reinterpret_cast<iconv_t>(-1)) return bytes;
  std::string text(bytes.size() / 2 * 3 + 1, '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t from_left = bytes.size();
  std::size_t to_left = text.size();
  iconv(converter, &from, &from_left, &to, &to_left);
  iconv_close(converter);
  text.resize(text.size() - to_left);
  if (from_left != 0) text += '\0';
  return text;
}

}  // namespace

std::string decode_text(std::string bytes) {
  if (const char* encoding = wide_encoding_of(bytes)) bytes = to_utf8(bytes, encoding);
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  std::size_t start = 0;
  while (std::string_view(bytes).substr(start).starts_with(kMark)) start += kMark.size();
  bytes.erase(0, start);
  return bytes;
}

std::string_view take_line(std::string_view& text) {
  const auto* const end = std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; });
  const std::string_view line(text.begin(), end);
  text.remove_prefix(line.size());
  for (const std::string_view ending : {"\n"sv, "\r\n"sv, "\r\r\n"sv, "\r"sv}) {
    if (text.starts_with(ending)) {
      text.remove_prefix(ending.size());
      break;
    }
  }
  return line;
}

std::vector<std::string_view> split_words(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  std::vector<std::string_view> words;
  for (std::size_t at = text.find_first_not_of(kSpace); at != std::string_view::npos;) {
    const std::size_t end = text.find_first_of(kSpace, at);
    words.push_back(text.substr(at, end - at));
    at = text.find_first_not_of(kSpace, end);
  }
  return words;
}

bool is_name_character(char character) {
  return std::isalnum(static_cast<unsigned char>(character)) != 0 || character == '_';
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

std::string printable(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (std::iscntrl(byte) != 0) {
      result += fmt::format("\\x{:02x}", byte);
    } else {
      result += c;
    }
  }
  return result;
}

std::string shell_word(std::string_view text) {
  const auto harmless = [](char c) {
    return is_name_character(c) || "-+=/.,:@%"sv.find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, harmless)) return std::string(text);
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

std::string bytes_text(std::uint64_t bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  if (bytes < 1024) return counted(bytes, "byte");
  auto value = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1024; value /= 1024) ++unit;
  return fmt::format("{:.{}g} {}", value, value < 999 ? 3 : 4, kUnits[unit]);
}

std::string count_text(std::uint64_t count) {
  if (count < 1000) return std::to_string(count);
  return fmt::format("{},{:03}", count_text(count / 1000), count % 1000);
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count_text(count), noun, count == 1 ? "" : "s");
}

}  // namespace heapwright

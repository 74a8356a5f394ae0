#include "support/json.hpp"

#include <fmt/core.h>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {

std::string json_text(const Json& value) {
  return value.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

// The trip through JSON replaces bytes that are not UTF-8.
std::string xml_text(const std::string& raw) {
  std::string text;
  for (const char character : Json::parse(json_text(raw)).get<std::string>()) {
    const auto code = static_cast<unsigned char>(character);
    if (std::string_view("<>&\"'\n").find(character) != std::string_view::npos) {
      text += fmt::format("&#{};", code);
    } else {
      text += code < ' ' ? ' ' : character;
    }
  }
  return text;
}

std::string read_json_text(const fs::path& path) {
  constexpr int kMostDepth = 256;
  std::string text = read_file(path);
  int depth = 0;
  bool is_in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"') is_in_string = !is_in_string;
    if (is_in_string) {
      if (text[at] == '\\') ++at;
    } else if (text[at] == ']' || text[at] == '}') {
      --depth;
    } else if ((text[at] == '[' || text[at] == '{') && ++depth > kMostDepth) {
      throw InputError(fmt::format("{}: it nests deeper than the limit of {}",
                                   printable(path.string()), kMostDepth));
    }
  }
  return text;
}

Json read_versioned_json(const fs::path& path, int format) {
  Json value = Json::parse(read_json_text(path), nullptr, false);
  const std::string name = printable(path.string());
  if (!value.is_object() || !value.contains("format") || !value["format"].is_number_unsigned()) {
    throw InputError(name + ": damaged, or not a file of Heapwright's");
  }
  if (value["format"] > format) {
    throw InputError(fmt::format("{}: format {} is from a later release; this one reads format {}",
                                 name, value["format"].dump(), format));
  }
  return value;
}

}  // namespace heapwright

#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "support/files.hpp"

namespace heapwright {

using Json = nlohmann::ordered_json;

// File names need not be UTF-8, and JSON has to be.
std::string json_text(const Json& value);

template <typename Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}
inline Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

// Any bytes as the text of an XML element or attribute.
std::string xml_text(const std::string& raw);

// Returns the text of a JSON file. The library copies a value by recursion, so this throws
// InputError for one that nests past a limit.
std::string read_json_text(const fs::path& path);

// Reads one of our own files, whose "format" is at most `format`. Throws InputError otherwise.
Json read_versioned_json(const fs::path& path, int format);

}  // namespace heapwright

// The templates that the C programs of findings are made from.
#pragma once

#include <concepts>
#include <map>
#include <string>

#include "support/files.hpp"

namespace heapwright {

struct TemplateValue {
  TemplateValue(std::string words) : text(std::move(words)) {}
  TemplateValue(const char* words) : text(words) {}
  TemplateValue(std::integral auto number) : text(std::to_string(+number)) {}

  std::string text;
};

using TemplateValues = std::map<std::string, TemplateValue, std::less<>>;

// "@name@" becomes its value, and `#include "other"` that template. A line may start with
// conditions that all have to hold: "?a " if a is given and neither empty nor 0, "?!a " if not,
// and "?a|b " for either. Throws std::out_of_range for a value that is used and not given.
std::string fill_in(const fs::path& file, const TemplateValues& values);

}  // namespace heapwright

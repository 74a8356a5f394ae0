#include "subjects/settings/settings.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <bit>
#include <sstream>

#include "subjects/settings/stray_characters.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::int64_t kFormat = 1;
constexpr std::uint64_t kMaxSettingsBytes = kMiB;
// The parser recurses once for each part of a dotted key, and has no limit of its own.
constexpr std::ptrdiff_t kMostDots = 4096;
constexpr std::int64_t kLargestHeap = std::int64_t{1} << 44;
constexpr std::int64_t kLargestUnit = std::int64_t{1} << 24;

enum class Shape : std::uint8_t { kText, kTexts, kSwitch, kNumber, kPowerOfTwo, kNumbers };

struct Key {
  std::string_view name;
  Shape shape;
  std::int64_t least = 1;
  std::int64_t most = kLargestHeap;
};

constexpr std::array<Key, 62> kKeys{{
    {"format", Shape::kNumber, 1, kFormat},
    {"checked_by", Shape::kText},
    {"accept", Shape::kTexts},
    {"sources", Shape::kTexts},
    {"include", Shape::kTexts},
    {"define", Shape::kTexts},
    {"features", Shape::kTexts},
    {"handout", Shape::kText},
    {"init", Shape::kText},
    {"malloc", Shape::kText},
    {"free", Shape::kText},
    {"realloc", Shape::kText},
    {"calloc", Shape::kText},
    {"recalloc", Shape::kText},
    {"rezalloc", Shape::kText},
    {"memalign", Shape::kText},
    {"usable_size", Shape::kText},
    {"check", Shape::kText},
    {"heap_array", Shape::kText},
    {"alignment", Shape::kPowerOfTwo, 1, 4096},
    {"heap_limit", Shape::kNumber, 4096},
    {"pointer_bits", Shape::kPowerOfTwo, 32, 64},
    {"max_request", Shape::kNumber, 1, INT64_MAX},
    {"min_length", Shape::kNumber, 0},
    {"base_alignment", Shape::kPowerOfTwo, 1, 4096},
    {"length_alignment", Shape::kPowerOfTwo, 1, 4096},
    {"power_of_two_length", Shape::kSwitch},
    {"max_blocks", Shape::kNumber, 1, INT64_MAX},
    {"largest_size", Shape::kNumber, 1, INT64_MAX},
    {"block_cost", Shape::kNumber, 0},
    {"is_bounded", Shape::kSwitch},
    {"is_unlimited", Shape::kSwitch},
    {"threads", Shape::kSwitch},
    {"block_sizes", Shape::kNumbers},
    {"pools", Shape::kNumber, 1, 16},
    {"add_pool", Shape::kText},
    {"resize_pool", Shape::kText},
    {"calls", Shape::kTexts},
    {"sets_errno", Shape::kSwitch},
    {"single_init", Shape::kSwitch},
    {"no_zero_size", Shape::kSwitch},
    {"no_null_block", Shape::kSwitch},
    {"race_free", Shape::kSwitch},
    {"allocator_type", Shape::kText},
    {"construct", Shape::kText},
    {"reset", Shape::kText},
    {"mark", Shape::kText},
    {"rewind", Shape::kText},
    {"destroy", Shape::kText},
    {"position", Shape::kText},
    {"failure", Shape::kText},
    {"max_alignment", Shape::kPowerOfTwo},
    {"no_bad_alignment", Shape::kSwitch},
    {"size_unit", Shape::kNumber, 1, kLargestUnit},
    {"sizes_are_orders", Shape::kSwitch},
    {"smallest_size", Shape::kNumber, 0, kLargestUnit},
    {"block_size", Shape::kNumber, 1, kLargestUnit},
    {"block_size_step", Shape::kNumber, 1, 1024},
    {"block_overhead", Shape::kNumber, 0, 4096},
    {"frees_in_reverse", Shape::kSwitch},
    {"reuses_freed", Shape::kSwitch},
    {"stops_when_full", Shape::kSwitch},
}};

const Key& key_named(std::string_view name, const std::string& origin) {
  Words names;
  for (const Key& key : kKeys) {
    if (key.name == name) return key;
    names.emplace_back(key.name);
  }
  throw InputError(printable(fmt::format("{}: there is no key '{}'; the keys are {}", origin, name,
                                         fmt::join(names, ", "))));
}

bool is_list(const Key& key) { return key.shape == Shape::kTexts || key.shape == Shape::kNumbers; }

std::string checked_value(const toml::node& node, const Key& key, const std::string& origin) {
  const auto wrong = [&](const std::string& wanted) {
    return InputError(printable(fmt::format("{}: {} takes {}", origin, key.name, wanted)));
  };
  if (key.shape == Shape::kText || key.shape == Shape::kTexts) {
    if (!node.is_string()) throw wrong("text in quotes");
    return node.as_string()->get();
  }
  if (key.shape == Shape::kSwitch) {
    if (!node.is_boolean()) throw wrong("true or false");
    return node.as_boolean()->get() ? "1" : "0";
  }
  const std::int64_t number = node.is_integer() ? node.as_integer()->get() : -1;
  const bool is_power = key.shape == Shape::kPowerOfTwo;
  if (number < key.least || number > key.most ||
      (is_power && !std::has_single_bit(static_cast<std::uint64_t>(number))))
    throw wrong(fmt::format("{} from {} to {}", is_power ? "a power of two" : "a whole number",
                            key.least, key.most));
  return std::to_string(number);
}

}  // namespace

void Settings::read_file(const fs::path& file) {
  read(decode_text(heapwright::read_file(file, kMaxSettingsBytes)), file.string());
  file_ = file;
}

void Settings::read_flag(const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos)
    throw InputError("--set: expected KEY=VALUE, such as malloc=my_alloc");
  const Key& key = key_named(assignment.substr(0, equals), "--set");
  const std::string value = assignment.substr(equals + 1);
  // The shell has already taken a text's quotes.
  const bool is_bare =
      key.shape == Shape::kText || (key.shape == Shape::kTexts && !value.starts_with('['));
  read(fmt::format("{} = {}", key.name, is_bare ? toml_text(value) : value), "--set");
}

void Settings::read(std::string_view toml, const std::string& origin) try {
  if (std::count(toml.begin(), toml.end(), '.') > kMostDots) {
    throw InputError(printable(fmt::format("{}: more than the limit of {} dots; no key has one",
                                           origin, count_text(kMostDots))));
  }
  refuse_stray_characters(toml, origin);
  for (const auto& [name, node] : toml::parse(toml)) {
    const std::string place =
        origin == "--set" ? origin : fmt::format("{}:{}", origin, node.source().begin.line);
    const Key& key = key_named(name.str(), place);
    Words& values = values_[std::string(key.name)] = {};
    if (!is_list(key) || !node.is_array()) {
      values.push_back(checked_value(node, key, place));
      continue;
    }
    for (const toml::node& element : *node.as_array())
      values.push_back(checked_value(element, key, place));
  }
} catch (const toml::parse_error& error) {
  throw InputError(
      printable(fmt::format("{}:{}: {}", origin, error.source().begin.line, error.description())));
}

std::optional<std::string> Settings::text(std::string_view key) const {
  const Words values = list(key);
  return values.empty() ? std::nullopt : std::optional(values.front());
}

std::optional<std::uint64_t> Settings::number(std::string_view key) const {
  const std::optional<std::string> digits = text(key);
  return digits ? std::optional<std::uint64_t>(std::stoull(*digits)) : std::nullopt;
}

Words Settings::list(std::string_view key) const {
  const auto found = values_.find(key);
  return found != values_.end() ? found->second : Words{};
}

std::string toml_text(const std::string& text) {
  std::ostringstream quoted;
  quoted << toml::toml_formatter(toml::value(text), toml::format_flags::allow_unicode_strings);
  return quoted.str();
}

}  // namespace heapwright

// The textbook designs by name, and their options, as in "segregated-first:classes=8,realloc=next".
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string_view>

#include "allocator/textbook/options.hpp"

namespace heapwright::textbook {

struct OptionInfo {
  std::string_view name;
  std::string_view values;
  std::string_view meaning;
};

// A design takes the first few of these.
inline constexpr std::array<OptionInfo, 5> kOptions{{
    {"chunk", "0 to 16777216", "the least that malloc grows the heap by, in bytes"},
    {"realloc", "copy, in-place, or some of shrink+next+previous+both+end",
     "where realloc finds room"},
    {"back", "0 to 16777216",
     "blocks of this many bytes or more are cut from the back of a free one; 0 is none"},
    {"classes", "1 to 64", "the number of classes that each span a doubling"},
    {"exact", "0 to 256", "the number of small sizes with a class of their own"},
}};

struct Design {
  std::string_view name;
  std::string_view family;  // a type of designs.hpp
  std::size_t alignment;
  std::size_t tag_bytes;
  std::size_t option_count;
  Options defaults;
  std::string_view summary;

  std::span<const OptionInfo> options() const { return {kOptions.data(), option_count}; }
};

std::span<const Design> designs();

struct Choice {
  const Design* design = nullptr;  // null if the name is none of ours
  Options options;
  std::optional<std::string_view> bad_option;
};

Choice parse_choice(std::string_view text);

// What mm_init uses.
const Options& chosen_options();

}  // namespace heapwright::textbook

// Returns 0, or -1 if the text is not a design with valid options.
extern "C" int mm_choose_design(const char* text);

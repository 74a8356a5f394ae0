#include "allocator/textbook/catalogue.hpp"

#include <algorithm>
#include <charconv>

namespace heapwright::textbook {
namespace {

constexpr std::array<Design, 10> kDesigns{{
    {"implicit-first", "ImplicitHeap", 8, 4, 3, {}, "implicit list, first fit"},
    {"implicit-next", "ImplicitHeap", 8, 4, 3, {.fit = Fit::kNext}, "implicit list, next fit"},
    {"implicit-best", "ImplicitHeap", 8, 4, 3, {.fit = Fit::kBest}, "implicit list, best fit"},
    {"explicit-first", "ExplicitHeap", 8, 4, 3, {}, "one LIFO list, first fit"},
    {"explicit-best", "ExplicitHeap", 8, 4, 3, {.fit = Fit::kBest}, "one LIFO list, best fit"},
    {"explicit-deferred",
     "ExplicitHeap",
     8,
     4,
     3,
     {.defers_coalescing = true},
     "one LIFO list, coalescing only when a search fails"},
    {"segregated-first", "SegregatedHeap", 8, 4, 5, {}, "20 power-of-two classes, first fit"},
    {"segregated-bins",
     "BinsHeap",
     16,
     8,
     5,
     {.sorts_by_size = true,
      .exact_classes = 10,
      .doubling_classes = 6,
      .in_place = kShrink | kIntoNext | kAtEnd},
     "10 exact bins and 6 sorted ones, realloc in place"},
    {"simple-segregated",
     "SimpleSegregatedHeap",
     8,
     4,
     1,
     {},
     "equal blocks in each class, never split or merged"},
    {"buddy", "BuddyHeap", 16, 8, 1, {.doubling_classes = 40}, "binary buddy system"},
}};

constexpr std::size_t kMostBytes = std::size_t{16} << 20;
constexpr std::array<std::string_view, 5> kWaysInPlace{"shrink", "next", "previous", "both", "end"};

Options chosen;

// Takes what stands before the separator, and the separator, off the text.
std::string_view take_until(char separator, std::string_view& text) {
  const std::string_view part(text.data(), std::min(text.find(separator), text.size()));
  text.remove_prefix(std::min(part.size() + 1, text.size()));
  return part;
}

bool read_number(std::string_view text, std::size_t least, std::size_t most, std::size_t& number) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() && least <= number && number <= most;
}

bool read_ways(std::string_view text, unsigned& ways) {
  ways = text == "in-place" ? (1U << kWaysInPlace.size()) - 1 : 0;
  if (text == "in-place" || text == "copy") return true;
  do {
    const auto* way = std::find(kWaysInPlace.begin(), kWaysInPlace.end(), take_until('+', text));
    if (way == kWaysInPlace.end()) return false;
    ways |= 1U << (way - kWaysInPlace.begin());
  } while (!text.empty());
  return true;
}

bool read_option(const Design& design, std::string_view text, Options& options) {
  const std::string_view name = take_until('=', text);
  if (std::none_of(design.options().begin(), design.options().end(),
                   [&](const OptionInfo& option) { return option.name == name; }))
    return false;
  if (name == "chunk") return read_number(text, 0, kMostBytes, options.chunk);
  if (name == "back") return read_number(text, 0, kMostBytes, options.cut_from_back);
  if (name == "classes") return read_number(text, 1, 64, options.doubling_classes);
  if (name == "exact") return read_number(text, 0, 256, options.exact_classes);
  return read_ways(text, options.in_place);
}

}  // namespace

std::span<const Design> designs() { return kDesigns; }

Choice parse_choice(std::string_view text) {
  const std::string_view name = take_until(':', text);
  const auto* design = std::find_if(kDesigns.begin(), kDesigns.end(),
                                    [&](const Design& known) { return known.name == name; });
  if (design == kDesigns.end()) return {};
  Choice choice{design, design->defaults, std::nullopt};
  while (!text.empty() && !choice.bad_option) {
    const std::string_view option = take_until(',', text);
    if (!read_option(*design, option, choice.options)) choice.bad_option = option;
  }
  return choice;
}

const Options& chosen_options() { return chosen; }

}  // namespace heapwright::textbook

int mm_choose_design(const char* text) {
  const heapwright::textbook::Choice choice = heapwright::textbook::parse_choice(text);
  if (choice.design == nullptr || choice.bad_option) return -1;
  heapwright::textbook::chosen = choice.options;
  return 0;
}

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "campaign/selftest/mutant.hpp"
#include "subjects/load_target.hpp"
#include "support/installation.hpp"
#include "support/random.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::array kFiles{"bins.hpp",     "block.hpp",  "block_heap.hpp", "block_heap.cpp",
                            "heap.hpp",     "heap.cpp",   "mm.cpp",         "page_map.hpp",
                            "page_map.cpp", "resize.cpp", "run.hpp",        "run_heap.hpp",
                            "run_heap.cpp", "runs.cpp",   "size_class.hpp"};

// Each file of the textbook designs, with one that runs most of it.
constexpr std::array<std::pair<const char*, const char*>, 11> kTextbookFiles{
    {{"buddy.hpp", "buddy"},
     {"explicit_list.hpp", "explicit-first"},
     {"fit.hpp", "explicit-best"},
     {"implicit_list.hpp", "implicit-next"},
     {"mm.cpp", "explicit-first"},
     {"realloc.hpp", "segregated-first:realloc=in-place"},
     {"row.hpp", "segregated-first"},
     {"segregated_lists.hpp", "segregated-first"},
     {"simple_segregated.hpp", "simple-segregated"},
     {"tagged_heap.hpp", "segregated-first:realloc=in-place"},
     {"tags.hpp", "explicit-first"}}};

// The source is formatted, so a binary operator has a space on each side.
constexpr std::array<std::pair<std::string_view, std::string_view>, 23> kSwaps{
    {{" + ", " - "},    {" - ", " + "},           {" * ", " + "},     {" / ", " * "},
     {" += ", " -= "},  {" -= ", " += "},         {" < ", " <= "},    {" <= ", " < "},
     {" > ", " >= "},   {" >= ", " > "},          {" == ", " != "},   {" != ", " == "},
     {" && ", " || "},  {" || ", " && "},         {" | ", " & "},     {"(!", "("},
     {" - 1", " - 2"},  {" + 1", " + 2"},         {" 0;", " 1;"},     {"true", "false"},
     {"false", "true"}, {"std::min", "std::max"}, {" kTagSize", " 0"}}};

// A line that is a whole call or assignment, and declares nothing.
bool is_droppable(std::string_view line) {
  const std::vector<std::string_view> words = split_words(line);
  if (words.empty() || !line.ends_with(';') ||
      std::ranges::count(line, '(') != std::ranges::count(line, ')'))
    return false;
  const bool is_call = words[0].find('(') != std::string_view::npos && line.ends_with(");");
  return words[0] == "if" || is_call || (words.size() > 2 && words[1].ends_with('='));
}

void add_mutants_of(const fs::path& folder, const std::string& file, const std::string& target,
                    std::vector<Mutant>& mutants) {
  const std::string text = read_file(folder / file);
  std::size_t number = 0;
  for (std::string_view rest = text; !rest.empty();) {
    std::string_view line = take_line(rest);
    ++number;
    line = line.substr(0, line.find("//"));
    if ((line.starts_with('#') && !line.starts_with("#define ")) ||
        line.find("static_assert") != std::string_view::npos)
      continue;
    const auto start = static_cast<std::size_t>(line.data() - text.data());
    const auto add = [&](std::size_t column, std::size_t length, std::string_view with,
                         const std::string& what) {
      mutants.push_back({fmt::format("{}:{}:{}", file, number, column + 1), what, target, file,
                         std::string(text).replace(start + column, length, with), false, number});
    };
    if (is_droppable(line)) add(0, line.size(), ";", "dropped");
    for (const auto& [from, to] : kSwaps) {
      for (std::size_t at = line.find(from); at != std::string_view::npos;
           at = line.find(from, at + 1))
        add(at, from.size(), to, fmt::format("'{}' to '{}'", from, to));
    }
  }
}

void shuffle(std::vector<Mutant>& mutants, std::uint64_t seed) {
  Random random(seed);
  for (std::size_t count = mutants.size(); count > 1; --count)
    std::swap(mutants[count - 1], mutants[random.below(count)]);
}

}  // namespace

std::vector<Mutant> mechanical_mutants_of(const fs::path& source, std::uint64_t seed) {
  std::vector<Mutant> mutants;
  add_mutants_of(source.parent_path(), source.filename(), source, mutants);
  for (Mutant& mutant : mutants) mutant.is_users = true;
  shuffle(mutants, seed);
  return mutants;
}

std::vector<Mutant> mechanical_mutants(std::uint64_t seed) {
  const fs::path sources = installed_data("sources");
  std::array<std::vector<Mutant>, 2> families;
  for (const char* name : kFiles)
    add_mutants_of(sources, fmt::format("allocator/{}", name), kDefaultTarget, families[0]);
  for (const auto& [name, design] : kTextbookFiles)
    add_mutants_of(sources, fmt::format("allocator/textbook/{}", name), design, families[1]);
  for (std::vector<Mutant>& family : families) shuffle(family, seed);
  std::vector<Mutant> mutants;
  for (std::size_t index = 0; index < std::max(families[0].size(), families[1].size()); ++index) {
    for (std::vector<Mutant>& family : families) {
      if (index < family.size()) mutants.push_back(std::move(family[index]));
    }
  }
  return mutants;
}

}  // namespace heapwright

#include "subjects/lab/constants.hpp"

#include <cmath>

#include "subjects/interface/names.hpp"
#include "subjects/reading/outline.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestAlignment = 64;

// Whether a macro gives the alignment of blocks, and not of a part as PAGE_ALIGNMENT does.
bool names_the_alignment(const std::string& name) {
  const Words words = words_in(name);
  const bool ends_so =
      !words.empty() && (words.back() == "alignment" || name.ends_with("ALIGN_NUM"));
  return ends_so && !has_part(name, {"page", "cache", "stack", "chunk", "arena", "pool_base", "max",
                                     "header"});
}

std::optional<std::uint64_t> as_alignment(double value) {
  for (std::uint64_t bytes = 1; bytes <= kLargestAlignment; bytes *= 2)
    if (value == static_cast<double>(bytes)) return bytes;
  return std::nullopt;
}

void add(LabConfig& config, const Constant& constant) {
  if (constant.number && std::isfinite(*constant.number) && *constant.number >= 0)
    config.numbers.emplace(constant.name, *constant.number);
  if (constant.strings.empty()) return;
  if (constant.name == "DEFAULT_TRACEFILES" && config.trace_files.empty())
    config.trace_files = constant.strings;
  if (constant.name == "TRACEDIR" && config.trace_folder.empty())
    config.trace_folder = constant.strings.front();
}

}  // namespace

LabConfig read_lab_config(const fs::path& folder, const Compiler& compiler) try {
  LabConfig config;
  config.folder = folder;
  if (!fs::is_regular_file(folder / "config.h")) return config;
  const fs::path source = compiler.new_file(".c");
  write_file(source, "#include <stddef.h>\n#include <stdint.h>\n#include \"config.h\"\n");
  Compiler with_folder = compiler;
  with_folder.add_flags({"-iquote", folder / "."});
  for (const Constant& constant : read_unit(source, with_folder).declarations.constants)
    add(config, constant);
  return config;
} catch (const BuildError&) {
  return {.folder = folder, .numbers{}, .trace_files{}, .trace_folder{}};
}

void add_constants(LabConfig& config, const std::vector<Unit>& units) {
  for (const Unit& unit : units) {
    for (const Constant& constant : unit.declarations.constants) {
      const auto macro = unit.macros.find(constant.name);
      if (unit.is_supply || (macro != unit.macros.end() && macro->second.is_from_header))
        add(config, constant);
    }
  }
}

void keep_constants_of(const std::vector<fs::path>& handout, LabConfig& config) {
  std::set<std::string, std::less<>> words;
  for (const fs::path& file : handout) words.merge(outline_of(file).words);
  std::erase_if(config.numbers, [&](const auto& entry) { return !words.contains(entry.first); });
  if (!words.contains("DEFAULT_TRACEFILES")) config.trace_files.clear();
  if (!words.contains("TRACEDIR")) config.trace_folder.clear();
}

std::optional<std::uint64_t> alignment_among(const LabConfig& config) {
  if (const std::optional<double> plain = config.find({"ALIGNMENT"})) return as_alignment(*plain);
  std::optional<std::uint64_t> least;
  for (const auto& [name, value] : config.numbers) {
    const std::optional<std::uint64_t> bytes =
        names_the_alignment(name) ? as_alignment(value) : std::nullopt;
    if (bytes && (!least || *bytes < *least)) least = bytes;
  }
  return least;
}

std::optional<std::uint64_t> alignment_in_source(const Unit& unit) {
  const Constant* constant = unit.constant("ALIGNMENT");
  const double bytes = constant != nullptr ? constant->number.value_or(0) : 0;
  return bytes == 8 || bytes == 16 ? as_alignment(bytes) : std::nullopt;
}

}  // namespace heapwright

#include "subjects/lab_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <regex>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMaxSourceBytes = 16 * kMiB;
constexpr std::uint64_t kCmuHeapAddress = 0x8'0000'0000;
constexpr double kFractionScale = 1e6;

constexpr std::array kWholeNumbers{"ALIGNMENT", "MAX_HEAP", "MAX_DENSE_HEAP", "MAX_HEAP_SIZE",
                                   "TRY_DENSE_HEAP_START"};
constexpr std::array kFractions{"UTIL_WEIGHT",     "AVG_LIBC_THRUPUT", "MIN_SPACE",
                                "MAX_SPACE",       "MIN_SPEED",        "MAX_SPEED",
                                "MIN_SPEED_RATIO", "MAX_SPEED_RATIO"};

std::string code_in(const fs::path& path) {
  return fs::is_regular_file(path) ? without_comments(read_file(path, kMaxSourceBytes)) : "";
}

std::vector<fs::path> sources_in(const fs::path& folder) {
  std::vector<fs::path> sources = files_in(folder.empty() ? "." : folder);
  std::erase_if(sources, [](const fs::path& path) { return !is_source_file(path); });
  for (fs::path& source : sources) source = folder / source.filename();
  return sources;
}

// Whether a line starts with a type and then the name: near enough to a definition.
bool seems_to_define(std::string_view code, std::string_view symbol) {
  while (!code.empty()) {
    const std::string_view line = take_line(code);
    const bool at_top =
        !line.empty() && line.front() != ' ' && line.front() != '\t' && line.front() != '#';
    const bool only_declares =
        line.starts_with("extern") ||
        (mentions(line, symbol, "(") && line.find(");") != std::string_view::npos &&
         line.find('{') == std::string_view::npos);
    if (at_top && !only_declares && mentions(line, symbol)) return true;
  }
  return false;
}

// The #define lines of memlib.c for the constants that some courses keep there.
std::string limits_in_memlib(const fs::path& folder) {
  std::string defines;
  const std::string code = code_in(folder / "memlib.c");
  for (std::string_view rest = code; !rest.empty();) {
    const std::string_view line = take_line(rest);
    const std::vector<std::string_view> words = split_words(line);
    if (words.size() > 2 && words[0] == "#define" && words[1].starts_with("MAX_HEAP"))
      defines += fmt::format("{}\n", line);
  }
  return defines;
}

std::string program_that_holds_constants(const fs::path& folder) {
  std::string program =
      "#include <stddef.h>\n#include <stdint.h>\n#include <config.h>\n" + limits_in_memlib(folder);
  program += "const long long numbers[] = {\n";
  const auto add = [&](const char* name, std::string_view value) {
    program += fmt::format("#ifdef {}\n(long long)({}),\n#else\n-1,\n#endif\n", name, value);
  };
  for (const char* name : kWholeNumbers) add(name, fmt::format("(unsigned long long)({})", name));
  for (const char* name : kFractions)
    add(name, fmt::format("({}) * {:.1f} + 0.5", name, kFractionScale));
  return program +
         "-1};\n"
         "#ifdef DEFAULT_TRACEFILES\nconst char files[][512] = {DEFAULT_TRACEFILES};\n#endif\n"
         "#ifdef TRACEDIR\nconst char folder[] = \"=\" TRACEDIR;\n#endif\n";
}

LabConfig constants_in(std::string_view assembly) {
  LabConfig config;
  std::size_t index = 0;
  while (!assembly.empty()) {
    const std::string_view line = take_line(assembly);
    const std::vector<std::string_view> words = split_words(line);
    if (words.size() < 2) continue;
    if (words[0] == ".quad" && index < kWholeNumbers.size() + kFractions.size()) {
      const double value = std::stod(std::string(words[1]));
      const bool is_whole = index < kWholeNumbers.size();
      const char* name = is_whole ? kWholeNumbers[index] : kFractions[index - kWholeNumbers.size()];
      if (value >= 0) config.numbers[name] = is_whole ? value : value / kFractionScale;
      ++index;
    } else if (words[0] == ".asciz" || words[0] == ".string") {
      const std::size_t begin = line.find('"') + 1;
      const std::string text(line.substr(begin, line.find_first_of("\\\"", begin) - begin));
      if (text.starts_with('=')) {
        config.trace_folder = text.substr(1);
      } else if (!text.empty()) {
        config.trace_files.push_back(text);
      }
    }
  }
  return config;
}

}  // namespace

Makefile read_makefile(const fs::path& folder) {
  Makefile makefile;
  std::string text;
  for (const char* name : {"GNUmakefile", "makefile", "Makefile"}) {
    if (!makefile.exists && fs::is_regular_file(folder / name))
      text = read_file(folder / name, kMaxSourceBytes);
    makefile.exists = !text.empty();
  }
  static const std::regex assignment(R"((CC|CXX|C(XX|PP)?FLAGS)\s*([+:?]?)=.*)");
  std::map<std::string, Words> variables;
  bool rule_says_32 = false;
  for (std::string_view rest = text; !rest.empty();) {
    std::string line(take_line(rest));
    while (line.ends_with('\\') && !rest.empty())
      line.replace(line.size() - 1, 1, " " + std::string(take_line(rest)));
    line.resize(std::min({line.find('#'), line.size(), std::size_t{4 * kKiB}}));
    std::smatch match;
    const bool assigns = std::regex_match(line, match, assignment);
    if (assigns && match[3] != "+") variables[match[1]].clear();
    for (const std::string_view word :
         split_words(std::string_view(line).substr(assigns ? line.find('=') + 1 : 0))) {
      if (assigns) variables[match[1]].emplace_back(word);
      rule_says_32 = rule_says_32 || (!assigns && word == "-m32");
      // Where there is a debug build and a fast one, the fast one is graded.
      if (!assigns && word == "-DNDEBUG") makefile.defines = {"-DNDEBUG"};
    }
  }
  makefile.builds_32_bit = rule_says_32;
  for (const auto& [name, words] : variables) {
    for (const std::string& word : words) {
      makefile.builds_32_bit = makefile.builds_32_bit || word == "-m32";
      // What needs make or a shell to be understood is left out.
      if (word.starts_with("-D") && word.size() > 2 &&
          word.find_first_of("$`'\"\\") == std::string::npos)
        makefile.defines.push_back(word);
    }
  }
  return makefile;
}

Memlib read_memlib(const fs::path& folder) {
  Memlib memlib;
  for (const char* name : {"memlib.cpp", "memlib.c"}) {
    if (fs::is_regular_file(folder / name)) memlib.source = folder / name;
  }
  const std::string code = code_in(memlib.source);
  // CMU's memlib calls sbrk only to spend the time that a real allocator would.
  memlib.uses_sbrk = mentions(code, "sbrk", "(") && !mentions(code, "mmap", "(") &&
                     !mentions(code, "malloc", "(") && !mentions(code, "Malloc", "(") &&
                     !mentions(code, "heap", "[");
  memlib.maps_low = mentions(code, "MAP_32BIT");
  if (code.find("0x800000000") != std::string::npos) memlib.address = kCmuHeapAddress;
  return memlib;
}

LabConfig read_lab_config(const fs::path& folder, const SourceBuild& build) {
  if (!fs::is_regular_file(folder / "config.h") && limits_in_memlib(folder).empty()) return {};
  const fs::path source = build.folder() / "constants.c";
  const fs::path assembly = build.folder() / "constants.s";
  write_file(source, program_that_holds_constants(folder));
  const Words command = build.compiler_for(source) + Words{"-I", folder.empty() ? "." : folder} +
                        build.plan().flags + Words{"-fno-ident", "-S", source, "-o", assembly};
  return build.run(command).succeeded ? constants_in(read_file(assembly)) : LabConfig{};
}

fs::path find_allocator_in(const fs::path& folder) {
  for (const char* name : {"mm.c", "mm.cpp", "mm.cc", "mm.cxx"}) {
    if (fs::is_regular_file(folder / name)) return (folder / name).lexically_normal();
  }
  std::vector<std::string> candidates;
  for (const fs::path& source : sources_in(folder)) {
    if (seems_to_define(code_in(source), "mm_init")) candidates.push_back(source);
  }
  if (candidates.size() == 1) return candidates.front();
  throw InputError(printable(
      candidates.empty() ? fmt::format("{} holds no mm.c, and no other source that defines mm_init",
                                       folder.string())
                         : fmt::format("{} holds no mm.c; name one of {}", folder.string(),
                                       fmt::join(candidates, ", "))));
}

std::vector<fs::path> find_helpers(const fs::path& source, const std::set<std::string>& symbols) {
  std::vector<fs::path> helpers;
  for (const fs::path& other : sources_in(source.parent_path())) {
    const std::string code = code_in(other);
    if (other.stem() == "memlib" || seems_to_define(code, "main") ||
        seems_to_define(code, "mm_init"))
      continue;
    const auto is_defined = [&](const std::string& symbol) {
      return seems_to_define(code, symbol);
    };
    if (std::any_of(symbols.begin(), symbols.end(), is_defined)) helpers.push_back(other);
  }
  return helpers;
}

}  // namespace heapwright

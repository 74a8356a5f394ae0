#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <set>

#include "subjects/port/missing_port.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using NameRole = MissingName::Role;

// Each round gets past what the one before it has found.
constexpr int kMostSurveyRounds = 24;

struct Diagnostic {
  std::string_view before;  // the name in quotes
  std::string_view after;
  NameRole role;
};

constexpr std::array<Diagnostic, 11> kDiagnostics{{
    {"unknown type name '", "'", NameRole::kType},
    {"incomplete type 'struct ", "'", NameRole::kStructure},
    {"incomplete definition of type 'struct ", "'", NameRole::kStructure},
    {"use of undeclared identifier '", "'", NameRole::kValue},
    {"implicit declaration of function '", "'", NameRole::kFunction},
    {"call to undeclared function '", "'", NameRole::kFunction},
    {"function-like macro '", "' is not defined", NameRole::kFunction},
    {"warning: '", "' is not defined, evaluates to 0", NameRole::kSwitch},
    // In `void FAST f()`, the specifier is taken for the name, and ends at the column.
    {"expected ';' after top level declarator", "", NameRole::kSpecifier},
    // A macro at the top level reads as a function or a variable with no type.
    {"type specifier missing", "", NameRole::kFunction},
    {"expected parameter declarator", "", NameRole::kFunction},
}};

std::string_view take_word(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  const std::string_view word(text.begin(), std::ranges::find_if_not(text, is_name_character));
  text.remove_prefix(word.size());
  return word;
}

// The compiler cannot tell these apart, but what follows the name does.
NameRole role_of_name(std::string_view rest, NameRole said) {
  take_word(rest);
  const std::string_view next = take_word(rest);
  if (said == NameRole::kValue) {
    if (next.empty() && rest.starts_with('(')) return NameRole::kFunction;
    const std::size_t past_stars = rest.find_first_not_of("* ");
    const bool ends_a_cast =
        rest.starts_with('*') && past_stars != rest.npos && rest[past_stars] == ')';
    return !next.empty() || ends_a_cast ? NameRole::kType : said;
  }
  if (said != NameRole::kType || next.empty()) return said;
  return !take_word(rest).empty() || rest.starts_with('*') ? NameRole::kSpecifier : said;
}

std::string line_of(const fs::path& file, std::size_t number) {
  const std::string text = text_or_nothing(file);
  std::string_view rest = text;
  std::string_view line;
  while (number-- > 0) line = take_line(rest);
  return std::string(line);
}

// Of "file:line:column: error: text".
std::optional<MissingName> name_in_diagnostic(std::string_view text) {
  const std::size_t end = std::min(text.find(": error: "), text.find(": warning: "));
  const std::size_t second = end != text.npos ? text.rfind(':', end - 1) : text.npos;
  const std::size_t first = second != text.npos ? text.rfind(':', second - 1) : text.npos;
  const auto* kind = std::ranges::find_if(kDiagnostics, [&](const Diagnostic& each) {
    const std::size_t at = text.find(each.before);
    return at != text.npos && text.find(each.after, at + each.before.size()) != text.npos;
  });
  if (first == text.npos || kind == kDiagnostics.end()) return std::nullopt;
  std::size_t number = 0;
  std::size_t column = 0;
  std::from_chars(&text[first + 1], &text[second], number);
  std::from_chars(&text[second + 1], &text[end], column);
  const fs::path file = text.substr(0, first);
  const std::string line = line_of(file, number);
  std::string_view named = kind->after.empty()
                               ? std::string_view(line)
                               : text.substr(text.find(kind->before) + kind->before.size());
  if (kind->role == NameRole::kSpecifier) {
    named = named.substr(0, column - 1);
    named = {std::find_if_not(named.rbegin(), named.rend(), is_name_character).base(), named.end()};
  }
  const std::string name(take_word(named));
  if (name.empty() ||
      (kind->after.empty() && kind->role == NameRole::kFunction && !named.starts_with('(')))
    return std::nullopt;
  // In a cast, a type reads as a value.
  const NameRole role =
      kind->role == NameRole::kValue && name.ends_with("_t") ? NameRole::kType : kind->role;
  const std::string_view at_column =
      std::string_view(line).substr(std::min(column - 1, line.size()));
  return MissingName{name, at_column.starts_with(name) ? role_of_name(at_column, role) : role,
                     fmt::format("{}:{}", file.filename().string(), number), line};
}

// The names that the source asks about with #ifdef or defined(), of which no compiler warns.
std::vector<MissingName> switches_in(const fs::path& source) {
  struct Open {
    std::size_t line;
    std::size_t first;  // in `switches`
    std::size_t end;
  };
  const std::string text = text_or_nothing(source);
  const auto lines = static_cast<std::size_t>(std::ranges::count(text, '\n'));
  std::vector<MissingName> switches;
  std::vector<Open> open;
  std::size_t number = 0;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view whole = take_line(rest);
    std::string_view line = whole;
    ++number;
    if (!take_word(line).empty() || !line.starts_with('#')) continue;
    line.remove_prefix(1);
    const std::string_view directive = take_word(line);
    if ((directive == "endif" || directive.starts_with("el")) && !open.empty()) {
      for (std::size_t at = open.back().first; at < open.back().end; ++at)
        switches[at].holds_the_source = 2 * (number - open.back().line) > lines;
      open.pop_back();
    }
    if (!directive.starts_with("if") && !directive.starts_with("el")) continue;
    const std::size_t first = switches.size();
    bool is_negated = directive == "ifndef";
    for (bool is_asked = directive.ends_with("def"); !line.empty() && !line.starts_with('/');) {
      const std::string_view word = take_word(line);
      // Names with two underscores in front are the compiler's own.
      if (is_asked && !word.empty() && !word.starts_with("__"))
        switches.push_back({std::string(word), NameRole::kSwitch,
                            fmt::format("{}:{}", source.filename().string(), number),
                            std::string(whole)});
      if (!word.empty()) is_asked = word == "defined";
      is_negated = is_negated || (word.empty() && line.starts_with('!'));
      if (word.empty() && !line.empty()) line.remove_prefix(1);
    }
    open.push_back({number, first, is_negated ? first : switches.size()});
  }
  return switches;
}

class PortSurvey {
 public:
  PortSurvey(Project& project, const std::shared_ptr<ScratchFolder>& scratch)
      : project_(project),
        compiler_(Toolchain::installed().front(), project.flags, 64, scratch),
        stubs_(compiler_.folder() / "up/to/four/deep") {
    port_.source = project.source();
    make_folder(stubs_);
  }

  MissingPort run() {
    write_file(stubs_ / kPortHeader, "");
    find_headers();
    if (port_.headers.empty() || !compiler_.toolchain().is_clang) return port_;
    const std::string macros = compile({"-E", "-dM", "-w"});
    for (const MissingName& name : switches_in(port_.source)) {
      if (macros.find("#define " + name.name + " ") == std::string::npos &&
          macros.find("#define " + name.name + "(") == std::string::npos)
        add(name);
    }
    for (int round = 0; round < kMostSurveyRounds && find_names(); ++round) {
    }
    return port_;
  }

 private:
  std::string compile(const Words& flags) const {
    Words command = compiler_.command_for(port_.source);
    std::erase_if(
        command, [](const std::string& flag) { return flag.starts_with("-Wno-") || flag == "-w"; });
    command = command + compiler_.flags();
    for (const std::string& folder : port_.folders) command = command + Words{"-idirafter", folder};
    return run_program(command + flags + Words{"-idirafter", stubs_, as_operand(port_.source)},
                       {"LC_ALL=C"})
        .output;
  }

  // The compiler stops at each, so each gets a stub, unless the tree has it.
  void find_headers() {
    constexpr std::size_t kMostHeaders = 200;
    for (std::set<std::string> tried; tried.size() < kMostHeaders;) {
      const std::string header = BuildError(compile({"-M", "-w"})).missing_header();
      if (header.empty() || !tried.insert(header).second) return;
      Words folders = project_.home.folders_with(header, port_.source);
      if (folders.empty()) folders = project_.repository.folders_with(header, port_.source);
      // If the tree has several, each is some board's own, and none is right for a host.
      if (folders.size() == 1) {
        port_.folders.push_back(folders.front());
        continue;
      }
      port_.headers.push_back(header);
      const fs::path stub = (stubs_ / header).lexically_normal();
      if (!stub.string().starts_with((compiler_.folder() / "").string())) return;
      make_folder(stub.parent_path());
      write_file(stub, fmt::format("#include <{}>\n", kPortHeader));
    }
  }

  bool add(const MissingName& name) {
    // A function that the source defines only lacks its prototype.
    if (project_.home.outline(port_.source).functions.contains(name.name)) return false;
    if (std::ranges::count(port_.names, name.name, &MissingName::name) != 0) return false;
    port_.names.push_back(name);
    return true;
  }

  // Returns whether there are new ones. A broken declaration causes further errors, so the
  // roles that occur in declarations come first.
  bool find_names() {
    write_file(stubs_ / kPortHeader, port_header(port_, true));
    find_headers();
    const std::string output = compile({"-fsyntax-only", "-ferror-limit=0", "-fno-spell-checking",
                                        "-fno-caret-diagnostics", "-Wundef", "-Wsystem-headers",
                                        "-Wimplicit-function-declaration", "-Wimplicit-int"});
    std::vector<MissingName> found;
    for (std::string_view rest = output; !rest.empty();) {
      const std::string_view line = take_line(rest);
      if (line.starts_with("/usr/") || line.starts_with(compiler_.folder().string())) continue;
      if (std::optional<MissingName> name = name_in_diagnostic(line)) found.push_back(*name);
    }
    for (const NameRole last : {NameRole::kSpecifier, NameRole::kType, NameRole::kFunction}) {
      bool has_news = false;
      std::set<std::string> places;
      for (const MissingName& name : found) {
        // After a specifier, the rest of its line has been misread.
        if (name.role > last || places.contains(name.place) || !add(name)) continue;
        has_news = true;
        if (name.role == NameRole::kSpecifier) places.insert(name.place);
      }
      if (has_news) return true;
    }
    return false;
  }

  Project& project_;
  Compiler compiler_;
  fs::path stubs_;  // so deep that a header in "../" lies in the scratch folder too
  MissingPort port_;
};

}  // namespace

MissingPort survey_port(Project& project, const std::shared_ptr<ScratchFolder>& scratch) {
  return PortSurvey(project, scratch).run();
}

}  // namespace heapwright
